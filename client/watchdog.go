package client

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	// Silence is counted in ticks and not read off a clock, so that a program
	// that was suspended does not blame the relay.
	ticksBeforeProbe, ticksBeforeGivingUp = 2, 6
	// A resumable session has shorter ticks, so it waits for more of them before it probes an idle connection.
	resumableTick, idleTicksBeforeProbe = 500 * time.Millisecond, 6
	// ticksToSettle is in how many ticks the relay must be heard before a connection counts as good.
	ticksToSettle = 6
	// A relay that slows the client down reaches a probe only after all that
	// was sent before it, so probes are also spread through what is sent.
	framesPerProbe, bytesPerProbe = 100, 256 << 10
)

// A watchdog notices a relay that has fallen silent. The relay's pings do not
// suffice: it sends none to a client that keeps talking.
type watchdog struct {
	unanswered atomic.Int64
	// armed is set by the first answer, which closes answered. Other relays give none, and may stay silent for ever.
	armed    atomic.Bool
	answered chan struct{}
	// heard is set by all that arrives. While busy, the reader waits for the game and could hear nothing.
	heard, busy atomic.Bool
	// spoke is set if the game has sent something since the relay's last frame.
	spoke      atomic.Bool
	heardTicks atomic.Int64

	// Only the writer uses these: what it has written since its last probe.
	frames, bytes int
}

// A silence counts the ticks since the relay was last heard.
type silence struct {
	ticks int
	// probedAt is the tick of the probe, or 0.
	probedAt int
	// spokeAt is the first tick in which the game sent something, or 0.
	spokeAt int
}

// tick counts one more, and says what to do. Eager is for a resumable session.
func (s *silence) tick(spoke, eager bool) (probe, giveUp bool) {
	s.ticks++
	if s.spokeAt == 0 && (spoke || !eager) {
		s.spokeAt = s.ticks
	}
	if s.probedAt > 0 {
		return false, s.ticks-s.probedAt >= ticksBeforeGivingUp-ticksBeforeProbe
	}
	if s.ticks >= idleTicksBeforeProbe || s.spokeAt > 0 && s.ticks-s.spokeAt+1 >= ticksBeforeProbe {
		s.probedAt = s.ticks
	}
	return s.probedAt > 0, false
}

// tickLength doubles a resumable session's tick with each backoff, up to that of a plain one.
func tickLength(timeout time.Duration, resumable bool, backoff int) time.Duration {
	tick := max(timeout/ticksBeforeGivingUp, time.Millisecond)
	if resumable {
		return min(resumableTick<<min(backoff, 16), tick)
	}
	return tick
}

// watch returns once the relay has been silent for too long, or the connection has ended.
func (c *connection) watch() error {
	w := &c.watchdog
	var quiet silence
	first, _ := c.pace()
	timer := time.NewTimer(first)
	for {
		select {
		case <-c.ctx.Done():
			return c.ctx.Err()
		case <-timer.C:
		}
		tick, mode := c.pace()
		timer.Reset(tick)
		busy := w.busy.Load() // Read first: the reader sets heard before it clears busy.
		heard, spoke := w.heard.Swap(false), w.spoke.Load()
		if heard && mode != watchAttempt {
			w.heardTicks.Add(1)
		}
		if busy || heard || !w.armed.Load() || mode == watchNothing {
			quiet = silence{}
			continue
		}
		if mode == watchAttempt { // The resume request stands in for a probe.
			quiet.probedAt = max(quiet.probedAt, 1)
			quiet.ticks = max(quiet.ticks, 1)
		}
		probe, giveUp := quiet.tick(spoke, mode != watchPlain)
		if giveUp {
			return fmt.Errorf("%w for %s", ErrSilent, time.Duration(quiet.ticks)*tick)
		}
		if probe {
			c.wantProbe()
		}
	}
}

// A watchMode says what a connection's silence means.
type watchMode int

const (
	watchPlain watchMode = iota
	watchResumable
	// watchAttempt lasts from the resume request to the resumed notice.
	watchAttempt
	// watchNothing is for the handshake, and for a connection that waits for its turn or for another's attempt.
	watchNothing
)

func (c *connection) pace() (time.Duration, watchMode) {
	s := c.session
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	mode, backoff := watchNothing, s.backoff
	switch {
	case s.candidate == c, s.conn == c && s.candidate == nil && !s.interruptedAt.IsZero():
		mode = watchAttempt
	case s.conn != c || s.candidate != nil:
	case s.client.session != s: // The handshake has its own time limit.
	case s.hasTicket():
		mode = watchResumable
	default:
		mode = watchPlain
	}
	if c.watchdog.hasSettled() {
		backoff = 0
	}
	eager := mode != watchPlain && s.client.options.resumes()
	return tickLength(s.client.options.SilenceTimeout, eager, backoff), mode
}

func (c *connection) wantProbe() {
	c.session.client.mu.Lock()
	defer c.session.client.mu.Unlock()
	c.probeWanted = true
	signal(c.wake)
}

func (w *watchdog) hasSettled() bool { return w.heardTicks.Load() >= ticksToSettle }

// nextProbe returns Bobbin's question "where am I?", which the caller must send.
func (w *watchdog) nextProbe() wire.Frame {
	w.unanswered.Add(1)
	return Binary(relaySubchannel, nil).frame(wire.Route{To: wire.ToServer})
}

// probeIsDue counts a frame as written, and reports whether a probe should follow it.
func (w *watchdog) probeIsDue(written wire.Frame) bool {
	w.spoke.Store(true)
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
	if !w.armed.Swap(true) {
		close(w.answered)
	}
	return true
}
