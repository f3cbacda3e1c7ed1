//go:build linux

package transport_test

import (
	"crypto/tls"
	"log/slog"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/gobwas/ws"
)

func TestAWildcardSocketAnswersFromTheAddressThatWasAsked(t *testing.T) {
	onEachAddress(t, []string{"127.0.0.1", "127.0.0.9", "::1"}, func(t *testing.T, ip string) {
		r := newRig(t, "native")
		c := r.dialUDP(ip, r.startUDP(":0").Addr().Port())
		c.send("hello")
		c.expect("hello at " + ip)
	})
}

func TestAHoldDoesNotMakeASlowConsumer(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	r.config.MaxBacklogBytes = 4 << 10
	r.start()
	c, s := r.greet()
	r.server.Hold()
	for range 100 {
		s.Write([]byte(strings.Repeat("x", 100)))
	}
	r.server.Release()
	c.expect(strings.Repeat("x", 100*100))
}

// The next tests measure the whole process, so they are not parallel.

func TestIdleConnectionsHaveNoGoroutineAndNoBuffer(t *testing.T) {
	for _, engine := range []string{"native", "tls"} {
		t.Run(engine, func(t *testing.T) {
			r := newRig(t, engine)
			r.start(r.serveWebSocket)
			before := runtime.NumGoroutine()
			for range 50 {
				r.greet()
				c, _ := r.dialWebSocket()
				c.send(masked(ws.OpText, true, "hello"))
				c.expect(plain(ws.OpText, "hello"))
			}
			r.eventually("nothing is left", func() bool { return runtime.NumGoroutine() <= before && r.server.Buffered() == 0 })
		})
	}
}

func TestRunningOutOfDescriptorsPausesAccepting(t *testing.T) {
	r := newRig(t, "native")
	complaints := make(complaints, 1000)
	r.config.Logger = slog.New(slog.NewTextHandler(complaints, &slog.HandlerOptions{Level: slog.LevelError}))
	var waiting *client
	var limit syscall.Rlimit
	r.check(syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	restore := func() { r.check(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) }
	defer restore()
	r.start(func() {
		waiting = r.dial()
		r.check(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 3, Max: limit.Max}))
	})
	for _, pause := range []string{"5ms", "10ms", "20ms"} {
		if got := await(r, complaints); !strings.Contains(got, "too many open files") || !strings.Contains(got, "pause="+pause) {
			t.Errorf("the log says %s, want a pause of %s", got, pause)
		}
	}
	restore()
	waiting.send("hello")
	waiting.expect("hello")
}

type complaints chan string

func (c complaints) Write(line []byte) (int, error) {
	c <- string(line)
	return len(line), nil
}

func TestTheTLSRecordBufferIsCountedAndHoldsOneRecord(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	r.feed = discard
	r.start()
	c, s := r.greet()
	quiet := r.server.ConnectionMemory()
	c.send(strings.Repeat(largeRecords, 20) + "\x00")
	c.expect("\x00")
	if grown := r.server.ConnectionMemory() - quiet; grown < 14<<10 || grown > 18<<10 {
		t.Errorf("the count has grown by %d bytes", grown)
	}
	s.Close(evicted)
	c.expectLast("bye: evicted")
	if lingering := r.server.ConnectionMemory(); lingering == 0 || lingering >= quiet {
		t.Errorf("the connection counts as %d bytes while it lingers, and as %d when it was new", lingering, quiet)
	}
}

func TestAPartOfATLSRecordEndsTheSilence(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	r.start()
	c, wire := r.dialHeld(tls.VersionTLS13)
	c.send("\x00")
	c.expect("\x00")
	s := await(r, r.sessions)
	c.send(largeRecords)
	last := s.awaitTicks(3)
	r.eventually("the silence has ended", func() bool {
		wire.release(1)
		before := last
		last = s.awaitTicks(1)
		return last <= before
	})
}
