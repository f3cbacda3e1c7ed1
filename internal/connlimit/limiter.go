package connlimit

import (
	"net"
	"sync"
)

// A Limiter bounds the connections of one port. A connection is anonymous, and
// may be closed to make way for a newer one, until it is passed to [Trust].
type Limiter struct {
	anonymous  *Pool
	maxTrusted int

	mu      sync.Mutex
	trusted int
}

// New returns a Limiter. Connections that are trusted beyond maxTrusted stay anonymous.
func New(maxAnonymous, maxTrusted int) *Limiter {
	return &Limiter{anonymous: NewPool(maxAnonymous), maxTrusted: maxTrusted}
}

// Add counts a connection until the returned one is closed.
func (l *Limiter) Add(accepted net.Conn) net.Conn {
	release := l.anonymous.Acquire(accepted.RemoteAddr(), func() { accepted.Close() })
	return &conn{Conn: accepted, limiter: l, release: release}
}

// Listener returns a listener that adds each connection that it accepts.
func (l *Limiter) Listener(inner net.Listener) net.Listener { return listener{inner, l} }

type listener struct {
	net.Listener
	limiter *Limiter
}

func (l listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.limiter.Add(accepted), nil
}

type conn struct {
	net.Conn
	limiter *Limiter
	release func() // of the anonymous slot

	trusted, closed bool // under limiter.mu
}

// A localAddr leads from a request back to its connection. The local address is
// all of a connection that both net/http and gRPC give to a handler.
type localAddr struct {
	net.Addr
	conn *conn
}

func (c *conn) LocalAddr() net.Addr { return localAddr{c.Conn.LocalAddr(), c} }

func (c *conn) Close() error {
	c.release()
	c.limiter.mu.Lock()
	if c.trusted {
		c.limiter.trusted--
	}
	c.trusted = false
	c.closed = true
	c.limiter.mu.Unlock()
	return c.Conn.Close()
}

// Trust exempts a connection from eviction, once its caller has shown credentials.
// It takes the connection's local address, and ignores one that no Limiter counts.
func Trust(local net.Addr) {
	addr, ok := local.(localAddr)
	if !ok {
		return
	}
	c, l := addr.conn, addr.conn.limiter
	l.mu.Lock()
	defer l.mu.Unlock()
	if c.trusted || c.closed || l.trusted >= l.maxTrusted {
		return
	}
	c.trusted = true
	l.trusted++
	c.release()
}
