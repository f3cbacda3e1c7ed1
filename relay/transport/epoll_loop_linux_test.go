package transport

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// A manualLoop is an event loop whose rounds the test runs.
type manualLoop struct {
	*eventLoop
	t *testing.T
}

func newManualLoop(t *testing.T) manualLoop {
	t.Parallel()
	s, err := NewServer(Config{})
	p, pollerErr := newPoller()
	if err := errors.Join(err, pollerErr); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	t.Cleanup(p.close)
	return manualLoop{&eventLoop{server: s, poller: p, multicore: true, sockets: map[int32]*epollSocket{}}, t}
}

// connect returns a socket on the loop, and its far end.
func (l manualLoop) connect(handler Handler) (p *epollSocket, far int) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		l.t.Fatal(err)
	}
	l.t.Cleanup(func() { _ = errors.Join(unix.Close(pair[0]), unix.Close(pair[1])) })
	p = &epollSocket{loop: l.eventLoop, fd: int32(pair[0])}
	p.conn = &conn{server: l.server, protocol: new(Protocol), socket: p, handler: handler, reading: true}
	l.add(p)
	return p, pair[1]
}

type feedFunc struct {
	Handler
	feed func()
}

func (f feedFunc) Feed(data []byte) int {
	f.feed()
	return len(data)
}

func TestAWriteBatchSendsEachBacklogOnceAndUnlocksIt(t *testing.T) {
	l := newManualLoop(t)
	const count, full, broken = 70, 3, 5
	conns, fars := make([]*conn, count), make([]int, count)
	batch := l.server.flusher.batches.get()
	if batch == nil {
		t.Skip("this system lacks io_submit on sockets")
	}
	for i := range count {
		p, far := l.connect(nil)
		conns[i], fars[i] = p.conn, far
		for err := error(nil); i == full && err == nil; {
			_, err = unix.Write(int(p.fd), make([]byte, 4<<10))
		}
		if i == broken {
			_ = unix.Shutdown(far, unix.SHUT_RDWR)
		}
		p.conn.mu.Lock()
		p.conn.out.Write(l.server.pool, fmt.Append(nil, "for ", i))
		if !batch.add(p.conn) {
			t.Fatalf("the batch does not take connection %d", i)
		}
	}
	if batch.count != count-len(batch.conns) {
		t.Errorf("%d connections wait in a batch that was full once", batch.count)
	}
	l.server.flusher.batches.submitAndPut(batch)

	buf := make([]byte, 64)
	for i, c := range conns {
		if !c.mu.TryLock() || c.sending != (i == full) || c.broken != (i == broken) || c.out.Len() > 0 != (i == full) {
			t.Errorf("connection %d is locked, or is sending: %t, broken: %t, with %d bytes", i, c.sending, c.broken, c.out.Len())
		}
		if n, _ := unix.Read(fars[i], buf); i != full && i != broken && string(buf[:max(n, 0)]) != fmt.Sprint("for ", i) {
			t.Errorf("client %d got %q", i, buf[:max(n, 0)])
		}
	}
}

func TestALongReadPhaseIsSharedWithAHelper(t *testing.T) {
	l := newManualLoop(t)
	var turns, met atomic.Int32
	meeting := make(chan struct{})
	meet := func() {
		select {
		case meeting <- struct{}{}:
			met.Add(1)
		case <-meeting:
			met.Add(1)
		case <-time.After(time.Minute):
		}
	}
	var events []unix.EpollEvent
	for _, turn := range []func(){func() { time.Sleep(2 * helperDelay) }, meet, meet, func() {}} {
		p, far := l.connect(feedFunc{feed: func() { turn(); turns.Add(1) }})
		_, _ = unix.Write(far, []byte("input"))
		events = append(events, unix.EpollEvent{Fd: p.fd, Events: unix.EPOLLIN})
	}
	l.round(events)
	if turns.Load() != 4 || met.Load() != 2 {
		t.Errorf("the round ends after %d of 4 turns, of which %d met", turns.Load(), met.Load())
	}
}

func TestSlowOpeningsTakeTurnsWithReading(t *testing.T) {
	l := newManualLoop(t)
	var order strings.Builder
	reader, far := l.connect(feedFunc{feed: func() { order.WriteString("r") }})
	for range 3 {
		l.wake(&epollSocket{open: func() { order.WriteString("o"); time.Sleep(maxWokenTime) }})
	}
	// Only the first round has the wake-up, as on a loop with more ready sockets than a round takes.
	events := []unix.EpollEvent{{Fd: reader.fd, Events: unix.EPOLLIN}, {Fd: -1}}
	for range 3 {
		_, _ = unix.Write(far, []byte("input"))
		l.round(events)
		events = events[:1]
	}
	if order.String() != "rororo" {
		t.Errorf("reads and openings came as %q", order.String())
	}
}
