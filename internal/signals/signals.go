// Package signals decides what signals do to the relay and the operator.
package signals

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"
)

// duplicateWindow is how soon after the first stop signal another counts as the
// same request. One that is sent to a process group arrives twice if the parent
// passes it on too, as sudo, timeout and many entry points do.
const duplicateWindow = 500 * time.Millisecond

// Requests are what signals have asked of the process.
type Requests struct {
	// Stop ends at the first SIGTERM or SIGINT, and Force at the second.
	Stop, Force context.Context
	// Reload receives after SIGHUP or SIGUSR1.
	Reload <-chan struct{}
}

// Listen takes over the signals until ctx ends, which also ends Stop and Force.
// Neither a closed pipe nor a lost terminal ends or stops the process from then on.
func Listen(ctx context.Context) Requests {
	if len(ignoredSignals) > 0 { // with none, Ignore would ignore all
		signal.Ignore(ignoredSignals...)
	}
	const backlog = 16 // enough that a burst of reloads does not crowd out a stop
	received := make(chan os.Signal, backlog)
	signal.Notify(received, slices.Concat(reloadSignals, []os.Signal{os.Interrupt, syscall.SIGTERM})...)
	context.AfterFunc(ctx, func() { signal.Stop(received) })
	return dispatch(ctx, received)
}

func dispatch(ctx context.Context, received <-chan os.Signal) Requests {
	stop, requestStop := context.WithCancel(ctx)
	force, requestForce := context.WithCancel(ctx)
	reload := make(chan struct{}, 1)
	go func() {
		defer requestStop()
		defer requestForce()
		var stoppedAt time.Time
		for {
			var s os.Signal
			select {
			case <-ctx.Done():
				return
			case s = <-received:
			}
			switch {
			case slices.Contains(reloadSignals, s):
				select {
				case reload <- struct{}{}:
				default: // one is waiting already
				}
			case stoppedAt.IsZero():
				stoppedAt = time.Now()
				requestStop()
			case time.Since(stoppedAt) >= duplicateWindow:
				requestForce()
			}
		}
	}()
	return Requests{Stop: stop, Force: force, Reload: reload}
}
