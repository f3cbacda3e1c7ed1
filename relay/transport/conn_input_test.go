package transport_test

import (
	"bytes"
	"crypto/rand"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// echoLine consumes the greeting, or one line.
func echoLine(s *session, data []byte) int {
	end := bytes.IndexByte(data, '\n') + 1 // IndexAny is too slow for megabytes under the race detector
	if len(data) > 0 && data[0] == 0 {
		end = 1
	}
	s.Write(data[:end])
	return end
}

// echoLineAndPause stops after every line but the greeting.
func echoLineAndPause(s *session, data []byte) int {
	end := echoLine(s, data)
	if end > 1 {
		s.Pause()
	}
	return end
}

func TestUnconsumedInputIsOfferedAgain(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.feed = echoLine
		r.start()
		c, _ := r.greet()
		const text = "one\ntwo\n"
		for cut := range len(text) {
			c.send("first\n" + text[:cut])
			c.expect("first\n")
			c.send(text[cut:])
			c.expect(text)
		}
		long := strings.Repeat(rand.Text(), 40_000) + "\n"
		c.send(long)
		c.expect(long)
		r.eventually("the idle connection holds nothing", func() bool { return r.server.Buffered() == 0 })
	})
}

func TestInputBeyondTheLimitClosesTheConnection(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.feed, r.protocol.MaxInputBytes = echoLine, 100
		r.start()
		c, _ := r.greet()
		many := strings.Repeat(strings.Repeat("x", 100)+"\n", 100)
		c.send(many)
		c.expect(many)
		c.send(strings.Repeat("x", 101))
		c.expectLast("bye: message_too_large")
	})
}

func TestAPausedConnectionTicksButIsNeitherFedNorTimedOut(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.config.IdleTimeout = 160 * time.Millisecond
		r.feed = func(s *session, data []byte) int {
			if len(data) > 0 {
				s.Pause()
			}
			return echoLine(s, data)
		}
		r.protocol.Open = r.openPaused
		r.start()
		c := r.dial()
		c.send("one\ntwo\n")
		s := await(r, r.sessions)
		s.Resume()
		c.expect("one\n")
		if silence := s.awaitTicks(20); silence != 0 {
			r.Errorf("the pause counts as %s of silence", silence)
		}
		s.Write([]byte("before\n"))
		s.Resume()
		c.expect("before\ntwo\n")
	})
}

func TestAPausedConnectionStopsReadingAndLosesNothing(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		var consuming atomic.Bool
		r.protocol.MaxInputBytes = 1
		r.feed = func(s *session, data []byte) int {
			if !consuming.Load() {
				s.Pause()
				return 0
			}
			s.Write(data)
			return len(data)
		}
		r.start()
		c, s := r.connect()
		text := strings.Repeat(rand.Text(), 100_000)
		go c.Write([]byte(text)) //nolint:errcheck // the echo shows what was sent
		s.awaitTicks(5)
		if held := r.server.Buffered(); held > 128<<10 {
			r.Errorf("the paused connection holds %d bytes", held)
		}
		consuming.Store(true)
		s.Resume()
		c.expect("\x00" + text)
	})
}

func TestAResumeJustBeforeThePauseIsNotLost(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.feed = func(s *session, data []byte) int {
			if len(data) > 0 {
				s.Resume()
				s.Pause()
			}
			return echoLine(s, data)
		}
		r.start()
		c, _ := r.greet()
		c.send("one\ntwo\nthree\n")
		c.expect("one\ntwo\nthree\n")
	})
}

func TestTheClientOfAPausedConnectionLeaves(t *testing.T) {
	for name, unread := range map[string]string{"nothing": "", "little": "two\n", "much": strings.Repeat("x", 20<<10)} {
		t.Run("with "+name+" unread", func(t *testing.T) {
			onEachEngine(t, func(r *rig) {
				r.feed = echoLineAndPause
				if unread != "" {
					r.wait = 50 * time.Millisecond
				}
				r.start()
				c, s := r.greet()
				c.send("one\n" + unread)
				c.expect("one\n")
				c.tcp.Close()
				// Goroutines that have stopped reading learn of it from a heartbeat that fails.
				if r.usesGoroutines() && name == "much" {
					r.eventually("a heartbeat fails", func() bool {
						s.Write([]byte("beat"))
						return len(s.closed) > 0
					})
				}
				s.expectClosed(reason.ClientClosed)
			})
		})
	}
}

func TestInputSentBeforeLeavingOutlivesAPause(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.feed = echoLineAndPause
		r.start()
		c, s := r.greet()
		c.send("join\nlast words\n")
		r.check(c.tcp.CloseWrite())
		c.expect("join\n")
		s.awaitTicks(3)
		s.Resume()
		c.expectLast("last words\nbye: client_closed")
	})
}

// openPaused keeps the timers still until the test is ready for them.
func (r *rig) openPaused(c transport.Conn) transport.Handler {
	c.Pause()
	return r.open(c)
}

// TLS is left out: its handshake would have to beat the real clock.
func TestTimeouts(t *testing.T) {
	onEngines(t, []string{"native", "goroutines"}, func(r *rig) {
		r.config.HandshakeTimeout, r.config.IdleTimeout = 400*time.Millisecond, 800*time.Millisecond
		r.protocol.Open = r.openPaused
		r.feed = func(_ *session, data []byte) int { return len(data) }
		r.start()
		dawdler, dawdling := r.connect()
		quiet, resting := r.connect()
		chatty, chatting := r.connect()
		resting.Established()
		chatting.Established()
		for _, s := range []*session{dawdling, resting, chatting} {
			s.Resume()
		}
		for range 70 {
			chatty.send(".")
			chatting.awaitTicks(1)
		}
		chatting.Close(evicted)
		dawdler.expectLast("bye: handshake_timeout")
		quiet.expectLast("bye: idle_timeout")
		chatty.expectLast("bye: evicted")
	})
}

func TestAFaultyHandlerEndsOnlyItsConnection(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.feed = func(s *session, data []byte) int {
			switch string(data) {
			case "p":
				panic("on purpose")
			case "m":
				return len(data) + 1
			case "d":
				s.NotifyDrained(0, func() { panic("on purpose") })
				return 1
			}
			return echoLine(s, data)
		}
		r.start()
		bystander, _ := r.greet()
		for _, fault := range []string{"p", "m", "d"} {
			c, _ := r.greet()
			c.send(fault)
			c.expectLast("bye: internal_error")
		}
		bystander.send("fine\n")
		bystander.expect("fine\n")
	})
}
