package transport

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// readBytes is the most that one connection gets of a round.
	readBytes = 64 << 10
	// wokenTime is a round's share for openings, closings and timers, which come in crowds.
	wokenTime = time.Millisecond
)

// loops is the epoll engine. Its loops share out the connections.
type loops struct {
	all  []*loop
	turn atomic.Uint32
}

// A loop reads all its connections that are ready, and then flushes all that this wrote to.
type loop struct {
	server *Server
	poller *poller

	// Only on the loop's goroutine.
	sockets map[int32]*polled
	buf     []byte

	mu    sync.Mutex
	woken []*polled
}

func startLoops(s *Server, count int) (*loops, error) {
	ls := new(loops)
	for range count {
		p, err := newPoller()
		if err != nil {
			ls.close()
			return nil, err
		}
		l := &loop{server: s, poller: p, sockets: map[int32]*polled{}, buf: make([]byte, readBytes)}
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
		p.loop.sockets[p.fd], p.first = p, nil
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
	alarmed := false
	for _, e := range events {
		if p := l.sockets[e.Fd]; p != nil {
			p.ready(e.Events)
		} else {
			alarmed = true
		}
	}
	// Last, so that no event above is taken for a new socket with an old one's number.
	if alarmed {
		l.serveWoken()
	}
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

func (l *loop) serveWoken() {
	for began := time.Now(); time.Since(began) < wokenTime; {
		switch p := l.nextWoken(); {
		case p == nil:
			return
		case p.first != nil:
			p.first()
		default:
			p.conn.serve()
		}
	}
	l.poller.wake() // for the rest
}

func (l *loop) nextWoken() (p *polled) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.woken) > 0 {
		p, l.woken[0], l.woken = l.woken[0], nil, l.woken[1:]
	}
	return p
}
