package transport

import (
	"sync"
	"time"
)

// UseGoroutines makes the server use the engines of systems other than Linux.
func (s *Server) UseGoroutines() { s.portable = true }

// Hurry makes the server tick every few milliseconds, and wait that long for closed connections and absent clients.
func (s *Server) Hurry(wait time.Duration) {
	s.clock = clock{interval: 16 * time.Millisecond, linger: wait, hangupTimeout: wait}
}

// LimitHandshakes bounds TLS handshakes as on a machine with so many cores.
func (s *Server) LimitHandshakes(cores int) { s.handshakes = newHandshakeLimiter(cores) }

// ConnectionMemory returns what counts against Config.ConnectionMemory.
func (s *Server) ConnectionMemory() int { return s.admission.memoryUsed() }

// Buffered returns what counts against the memory budget.
func (s *Server) Buffered() int { return s.pool.Used() }

// IsPastClosed reports whether the Closed of c's handler has returned.
func IsPastClosed(c Conn) bool { return c.(*conn).stage.Load() > stageNotifying }

// NewWebSocketHandler returns the WebSocket layer on top of any Conn.
func NewWebSocketHandler(c Conn, p WebSocketProtocol) Handler {
	return openWebSocketConn(c, &p, new(sync.Pool), nil)
}
