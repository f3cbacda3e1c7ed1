package transport

import (
	"net"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// closeGrace is how long Close lets backlogs leave.
	closeGrace = 250 * time.Millisecond
	// handlerGrace is how long Close then waits for handlers. Only a stuck one takes that long.
	handlerGrace = 10 * time.Second
)

// Close ends all clients, tells them why, and closes all sockets.
func (s *Server) Close() {
	s.close(reason.Draining.Because("this server is shutting down; connect again"))
}

// Abort closes all sockets as the death of the process would. Clients get no farewell,
// close frame, TLS alert or HTTP response, and backlogs are dropped. Handlers still get Closed.
func (s *Server) Abort() {
	s.Mute()
	s.close(reason.NodeLost.Because("this server has crashed"))
}

// Mute stops all output for good, and leaves the sockets open. Call it if other parts must
// end before the server, and clients must not hear of that. Close is then as silent as Abort.
func (s *Server) Mute() {
	s.muted.Store(true)
	for _, c := range s.admission.clients() {
		if conn, ok := c.(*conn); ok {
			conn.mute()
		}
	}
	for _, u := range s.sockets {
		u.mute()
	}
}

func (s *Server) close(why reason.Reason) {
	s.closeOnce.Do(func() {
		s.closing.Store(true)
		for _, l := range s.listeners {
			l.Close()
		}
		empty := s.admission.close(why)
		for _, c := range s.admission.clients() {
			c.evict(why)
		}
		if !waitFor(closeGrace, empty) {
			for _, c := range s.admission.clients() {
				c.shed(why)
			}
			waitFor(handlerGrace, empty)
		}
		for _, u := range s.sockets {
			u.close()
		}
		s.stop()
		s.epoll.close()
		s.routines.Wait()
		s.refusals.closeAll()
		s.flusher.batches.close()
	})
}

// waitFor reports whether done was closed in time.
func waitFor(timeout time.Duration, done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-time.After(timeout):
		return false
	}
}

// A rawConn is a TCP connection that discards what is written after [Server.Mute].
// It is the lowest layer, so it silences crypto/tls and net/http too.
type rawConn struct {
	net.Conn
	server *Server
}

func (c rawConn) Write(p []byte) (int, error) {
	if c.server.muted.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func (c rawConn) CloseWrite() error {
	closeWrite(c.Conn)
	return nil
}
