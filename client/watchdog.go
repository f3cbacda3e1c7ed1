package client

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	// Silence is counted in ticks and not read off a clock, so that a program
	// that was suspended does not blame the relay.
	ticksBeforeProbe, ticksBeforeGivingUp = 2, 6
	// A relay that slows the client down reaches a probe only after all that
	// was sent before it, so probes are also spread through what is sent.
	framesPerProbe, bytesPerProbe = 100, 256 << 10
)

// A watchdog notices a relay that has fallen silent. The relay's pings do not
// suffice: it sends none to a client that keeps talking.
type watchdog struct {
	// wanted tells the writer to send a probe.
	wanted     chan struct{}
	unanswered atomic.Int64
	// armed is set by the first answer. Other relays give none, and may stay silent for ever.
	armed atomic.Bool
	// heard is set by each frame. While busy, the reader waits for the game and could hear nothing.
	heard, busy atomic.Bool

	// Only the writer uses these: what it has written since its last probe.
	frames, bytes int
}

// expired reports whether the relay was silent for the timeout before ctx ended.
func (w *watchdog) expired(ctx context.Context, timeout time.Duration) bool {
	for silent := 0; silent < ticksBeforeGivingUp; {
		if !sleep(ctx, max(timeout/ticksBeforeGivingUp, time.Millisecond)) {
			return false
		}
		silent++
		busy := w.busy.Load() // Read first: the reader sets heard before it clears busy.
		heard := w.heard.Swap(false)
		if busy || heard || !w.armed.Load() {
			silent = 0
		}
		if silent == ticksBeforeProbe {
			select {
			case w.wanted <- struct{}{}:
			default:
			}
		}
	}
	return true
}

// nextProbe returns Bobbin's question "where am I?", which the caller must send.
func (w *watchdog) nextProbe() wire.Frame {
	w.unanswered.Add(1)
	return Binary(relaySubchannel, nil).frame(wire.Route{To: wire.ToServer})
}

// probeIsDue counts a frame as written, and reports whether a probe should follow it.
func (w *watchdog) probeIsDue(written wire.Frame) bool {
	w.frames++
	w.bytes += len(written.Body)
	if w.frames < framesPerProbe && w.bytes < bytesPerProbe || !w.armed.Load() {
		return false
	}
	w.frames, w.bytes = 0, 0
	return true
}

// claimAnswer reports false if no probe awaits one: the game has asked the same question.
func (w *watchdog) claimAnswer() bool {
	if w.unanswered.Load() == 0 {
		return false
	}
	w.unanswered.Add(-1)
	w.armed.Store(true)
	return true
}
