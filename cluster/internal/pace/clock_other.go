//go:build !linux

package pace

import (
	"context"
	"time"
)

// A runtimeClock is a clock whose alarm is one of the Go runtime's timers.
type runtimeClock struct {
	start  time.Time
	timer  *time.Timer
	closed <-chan struct{}
	cancel context.CancelFunc
}

func newClock() (clock, error) {
	ctx, cancel := context.WithCancel(context.Background())
	return &runtimeClock{start: time.Now(), timer: time.NewTimer(0), closed: ctx.Done(), cancel: cancel}, nil
}

func (c *runtimeClock) now() time.Duration { return time.Since(c.start) }

func (c *runtimeClock) setAlarm(at time.Duration) { c.timer.Reset(at - c.now()) }

func (c *runtimeClock) run(ring func()) {
	for {
		select {
		case <-c.timer.C:
			ring()
		case <-c.closed:
			return
		}
	}
}

func (c *runtimeClock) close() { c.cancel() }
