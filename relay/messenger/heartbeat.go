package messenger

import "time"

const (
	// heartbeatTimeout is the protocol's own.
	heartbeatTimeout = 5 * time.Second
	// The Java client hangs up 4 s after the last reply, and ticks are a second apart.
	unaskedReplyAfter = 1500 * time.Millisecond
	// A longer gap between ticks means that this process was frozen.
	maxTickGap = 2500 * time.Millisecond
)

// A heartbeatTimer applies the heartbeat rules to one client. It reads no clock.
//
// Heartbeats can be stuck behind a large message, or in a socket that the relay
// has paused. The session then extends the timer: the client is not timed out,
// and gets replies without asking.
type heartbeatTimer struct {
	alive, replied, ticked time.Time
	extended               bool
}

func newHeartbeatTimer(now time.Time) heartbeatTimer {
	return heartbeatTimer{alive: now, replied: now, ticked: now}
}

func (h *heartbeatTimer) received(now time.Time) { h.alive, h.replied = now, now }

// extend restarts the time-out, and allows an unasked reply at the next tick.
func (h *heartbeatTimer) extend(now time.Time) { h.alive, h.extended = now, true }

func (h *heartbeatTimer) tick(now time.Time) (reply, timedOut bool) {
	if now.Sub(h.ticked) > maxTickGap {
		h.extend(now)
	}
	reply = h.extended && now.Sub(h.replied) >= unaskedReplyAfter
	if reply {
		h.replied = now
	}
	h.ticked, h.extended = now, false
	return reply, now.Sub(h.alive) > heartbeatTimeout
}
