package transport

import (
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// wokenTime is a round's share for openings, closings and timers, which come in crowds.
const wokenTime = time.Millisecond

// loops is the epoll engine. Its loops share out the connections.
type loops struct {
	all  []*loop
	turn atomic.Uint32
}

// A loop reads all its connections that are ready, and then flushes all that this wrote to.
type loop struct {
	server *Server
	poller *poller
	// hasHelper says that there is a core for one.
	hasHelper bool

	// Only on the loop's goroutine.
	reading reading
	behind  bool // the last round left some of woken

	mu      sync.Mutex
	sockets map[int32]*polled
	woken   []*polled
}

func startLoops(s *Server, count int) (*loops, error) {
	ls := new(loops)
	for range count {
		p, err := newPoller()
		if err != nil {
			ls.close()
			return nil, err
		}
		l := &loop{server: s, poller: p, hasHelper: runtime.GOMAXPROCS(0) > 1, sockets: map[int32]*polled{}}
		ls.all = append(ls.all, l)
		s.routines.Go(func() { p.run(l.round) })
	}
	return ls, nil
}

func (ls *loops) close() {
	for _, l := range ls.all {
		l.poller.close()
	}
}

// adopt takes tcp's socket away from the Go runtime. It returns nil if it cannot,
// as when descriptors have run out.
func (ls *loops) adopt(c *conn, tcp *net.TCPConn, open func(Conn) Handler, early []byte) socket {
	fd, err := duplicate(tcp)
	if err != nil {
		return nil
	}
	tcp.Close()
	p := &polled{conn: c, loop: ls.all[ls.turn.Add(1)%uint32(len(ls.all))], fd: int32(fd)}
	p.first = func() {
		p.first = nil
		p.loop.remember(p)
		c.mu.Lock()
		p.adjust()
		c.mu.Unlock()
		c.open(open, early)
		c.serve()
	}
	return p
}

func (l *loop) round(events []unix.EpollEvent) {
	l.server.Hold()
	defer l.server.Release()
	alarmed := l.sort(events)
	l.reading.run(l.hasHelper)
	if alarmed || l.behind {
		l.behind = !l.serveWoken()
	}
	if l.behind {
		l.poller.wake()
	}
}

// sort gives the reading its sockets, and reports whether the alarm was among the events.
func (l *loop) sort(events []unix.EpollEvent) (alarmed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, e := range events {
		if p := l.sockets[e.Fd]; p != nil {
			l.reading.add(p, e.Events)
		} else {
			alarmed = true
		}
	}
	return alarmed
}

func (l *loop) remember(p *polled) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sockets[p.fd] = p
}

func (l *loop) forget(p *polled) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.sockets, p.fd)
}

func (l *loop) wake(p *polled) {
	l.mu.Lock()
	l.woken = append(l.woken, p)
	first := len(l.woken) == 1
	l.mu.Unlock()
	if first {
		l.poller.wake()
	}
}

func (l *loop) serveWoken() (finished bool) {
	began := time.Now()
	for p := l.nextWoken(); p != nil; p = l.nextWoken() {
		if p.first != nil {
			p.first()
		} else {
			p.conn.serve()
		}
		if time.Since(began) >= wokenTime {
			return false
		}
	}
	return true
}

func (l *loop) nextWoken() (p *polled) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.woken) > 0 {
		p, l.woken[0], l.woken = l.woken[0], nil, l.woken[1:]
	}
	return p
}
