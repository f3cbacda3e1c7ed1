package transport

import (
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// maxWokenTime is how long one round spends on opens, closes and timers.
// They come in bursts, and must not delay reading.
const maxWokenTime = time.Millisecond

// An epollEngine spreads connections over its event loops, round robin.
type epollEngine struct {
	loops   []*eventLoop
	adopted atomic.Uint32
}

// An eventLoop runs in rounds. A round reads the sockets that are ready, serves
// those that were woken, and then flushes all that their handlers wrote.
type eventLoop struct {
	server    *Server
	poller    *poller
	multicore bool

	// Only on the loop's goroutine.
	reads     readPhase
	wokenLeft bool // the last round ran out of time for woken

	mu      sync.Mutex
	sockets map[int32]*epollSocket
	woken   []*epollSocket
}

func startEpollEngine(s *Server, loops int) (*epollEngine, error) {
	e := new(epollEngine)
	for range loops {
		p, err := newPoller()
		if err != nil {
			e.close()
			return nil, err
		}
		l := &eventLoop{server: s, poller: p, multicore: runtime.GOMAXPROCS(0) > 1, sockets: map[int32]*epollSocket{}}
		e.loops = append(e.loops, l)
		s.routines.Go(func() { p.run(l.round) })
	}
	return e, nil
}

func (e *epollEngine) close() {
	for _, l := range e.loops {
		l.poller.close()
	}
}

// adopt moves tcp's socket from the Go runtime to a loop. It returns nil if it
// cannot, such as when descriptors have run out.
func (e *epollEngine) adopt(c *conn, tcp *net.TCPConn, open func(Conn) Handler, early []byte) socket {
	fd, err := duplicate(tcp)
	if err != nil {
		return nil
	}
	tcp.Close()
	loop := e.loops[e.adopted.Add(1)%uint32(len(e.loops))]
	s := &epollSocket{conn: c, loop: loop, fd: int32(fd)}
	s.open = func() {
		s.open = nil
		s.loop.add(s)
		c.mu.Lock()
		s.updateInterest()
		c.mu.Unlock()
		c.open(open, early)
		if c.tls != nil {
			// No event will come for the input that was read before the loop took over.
			c.receiveTLS(c.tls.wire.unread, s.loop.reads.loopBuf[:])
		}
		c.serve()
	}
	return s
}

func (l *eventLoop) round(events []unix.EpollEvent) {
	l.server.Hold()
	defer l.server.Release()
	woken := l.collectReady(events)
	l.reads.run(l.multicore)
	if woken || l.wokenLeft {
		l.wokenLeft = !l.serveWoken()
	}
	if l.wokenLeft {
		l.poller.wake()
	}
	if l.server.farOverBudget() {
		runtime.Gosched() // nothing is read now, so do not keep enforceBudget from the core
	}
}

// collectReady gives the ready sockets to the read phase, and reports whether the poller was woken.
func (l *eventLoop) collectReady(events []unix.EpollEvent) (woken bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, e := range events {
		if s := l.sockets[e.Fd]; s != nil {
			l.reads.add(s, e.Events)
		} else {
			woken = true
		}
	}
	return woken
}

func (l *eventLoop) add(s *epollSocket) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sockets[s.fd] = s
}

func (l *eventLoop) remove(s *epollSocket) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.sockets, s.fd)
}

func (l *eventLoop) wake(s *epollSocket) {
	l.mu.Lock()
	l.woken = append(l.woken, s)
	first := len(l.woken) == 1
	l.mu.Unlock()
	if first {
		l.poller.wake()
	}
}

func (l *eventLoop) serveWoken() (finished bool) {
	began := time.Now()
	for s := l.nextWoken(); s != nil; s = l.nextWoken() {
		if s.open != nil {
			s.open()
		} else {
			s.conn.serve()
		}
		if time.Since(began) >= maxWokenTime {
			return false
		}
	}
	return true
}

func (l *eventLoop) nextWoken() *epollSocket {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.woken) == 0 {
		return nil
	}
	s := l.woken[0]
	l.woken[0] = nil
	l.woken = l.woken[1:]
	return s
}
