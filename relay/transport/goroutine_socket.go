package transport

import (
	"errors"
	"net"
	"os"
	"sync"
	"time"
)

const (
	// The read buffer is small until a read fills it. The large one holds a TLS record.
	smallRead, largeRead = 2 << 10, 16 << 10
	// largeReadTime is how long the large buffer is kept. A busy connection then gets a new one.
	largeReadTime = time.Second
	// maxWriteBytes is the most in one write, so that a slow download shows progress often.
	maxWriteBytes = 32 << 10
)

// A goroutineSocket is a socket on the portable engine. One goroutine reads.
// Others run only while there is output to send or an event to serve.
type goroutineSocket struct {
	conn  *conn
	wire  net.Conn // tcp, or TLS over it
	tcp   *net.TCPConn
	open  func(Conn) Handler
	early []byte

	handlerMu sync.Mutex // held around each call that may reach the handler
	readable  sync.Cond  // on the conn's lock
}

func newGoroutineSocket(c *conn, p *pendingConn, open func(Conn) Handler, early []byte) *goroutineSocket {
	s := &goroutineSocket{conn: c, wire: p.wire, tcp: p.tcp, open: open, early: early}
	s.readable.L = &c.mu
	s.handlerMu.Lock() // until open has run, so that nothing comes before it
	return s
}

func (s *goroutineSocket) start() { go s.read() }

func (s *goroutineSocket) wake() { go s.call(s.conn.serve) }

func (s *goroutineSocket) call(f func()) {
	s.handlerMu.Lock()
	s.callAndUnlock(f)
}

func (s *goroutineSocket) callAndUnlock(f func()) {
	server := s.conn.server
	server.Hold()
	f()
	s.handlerMu.Unlock()
	server.Release()
}

func (s *goroutineSocket) read() {
	c := s.conn
	s.callAndUnlock(func() { c.open(s.open, s.early) })
	s.open, s.early = nil, nil
	small := make([]byte, smallRead)
	buf := small
	for s.awaitReading() {
		n, err := s.wire.Read(buf)
		c.server.awaitBudget(c.slot)
		if n > 0 {
			s.call(func() { c.receive(buf[:n]) })
		}
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			buf = small
			s.shrink()
		case err != nil:
			s.call(func() { c.endInput(err) })
			return
		case n == smallRead && len(buf) == smallRead:
			buf = s.grow()
		}
	}
}

// grow returns a large read buffer. The read deadline says when to give it up.
func (s *goroutineSocket) grow() []byte {
	s.conn.server.admission.addBuffers(s.conn.slot, largeRead)
	_ = s.tcp.SetReadDeadline(time.Now().Add(largeReadTime)) // if it is closed, the next read fails
	return make([]byte, largeRead)
}

func (s *goroutineSocket) shrink() {
	s.conn.server.admission.addBuffers(s.conn.slot, -largeRead)
	_ = s.tcp.SetReadDeadline(time.Time{}) // if it is closed, the next read fails
}

// awaitReading blocks while reading is stopped. It reports false once the connection is gone.
func (s *goroutineSocket) awaitReading() bool {
	c := s.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	for !c.reading && c.stage.Load() != stageGone {
		s.readable.Wait()
	}
	return c.reading
}

func (s *goroutineSocket) updateInterest() { s.readable.Signal() }

func (s *goroutineSocket) send() {
	s.conn.sending = true
	go s.write()
}

func (s *goroutineSocket) write() {
	c := s.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.out.Len() > 0 {
		piece := c.out.Front()
		piece = piece[:min(len(piece), maxWriteBytes)]
		c.mu.Unlock()
		n, err := s.wire.Write(piece)
		c.mu.Lock()
		if err != nil {
			c.failOutput()
		} else if !c.broken {
			c.sent(n)
		}
	}
	c.sending = false
}

func (s *goroutineSocket) closeWrite() {
	go func() {
		closeWrite(s.wire) // sends the TLS close alert, which may block
		closeWrite(s.tcp)
	}()
}

func closeWrite(c net.Conn) {
	if half, ok := c.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // if the connection is broken, the next read fails
	}
}

func (s *goroutineSocket) close(reset bool) {
	if reset {
		_ = s.tcp.SetLinger(0) // fails only if the connection is gone already
	}
	s.tcp.Close()
	s.readable.Signal()
}
