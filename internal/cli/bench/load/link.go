package load

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"time"
)

const (
	// maxPending is above the roster of the largest room.
	maxPending = 32 << 20
	// writeTimeout is above any pause that a sender should see.
	writeTimeout = 30 * time.Second
)

// A link is the reading side of one socket.
type link struct {
	player  *player
	feed    func([]byte) (consumed int)
	pending []byte
}

// receive handles the data of one read, or the error that ends the connection.
func (l *link) receive(data []byte, err error) {
	g := l.player.game
	now := g.clock()
	g.mu.Lock()
	defer g.mu.Unlock()
	g.tally.now = now
	if len(l.pending) > 0 {
		data = append(l.pending, data...)
		l.pending = data
	}
	l.pending = append(l.pending[:0], data[l.feed(data):]...)
	switch {
	case len(l.pending) > maxPending:
		l.pending = nil
		l.player.fail(errors.New("the server's answer makes no sense"))
	case errors.Is(err, io.EOF):
		l.player.fail(errors.New("the server closed the connection"))
	case err != nil:
		l.player.fail(err)
	}
}

// connect opens the player's stream.
func (p *player) connect(ctx context.Context, feed func([]byte) int) error {
	var conn net.Conn
	var early []byte
	var err error
	switch config := p.game.target.TLS; {
	case p.addr.WebSocket:
		conn, early, err = dialWebSocket(ctx, p.addr, config)
	case p.addr.TLS:
		conn, err = (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", p.addr.HostPort)
	default:
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", p.addr.HostPort)
	}
	if err != nil {
		return err
	}
	p.game.mu.Lock()
	defer p.game.mu.Unlock()
	p.stream, err = p.game.watch(conn, &link{player: p, feed: feed, pending: early})
	p.out = p.stream
	return err
}

// connectUDP opens the socket that the player's messages then use.
func (p *player) connectUDP(ctx context.Context, feed func([]byte) int) error {
	conn, err := new(net.Dialer).DialContext(ctx, "udp", p.addr.HostPort)
	if err != nil {
		return err
	}
	p.game.mu.Lock()
	defer p.game.mu.Unlock()
	p.out, err = p.game.watch(conn, &link{player: p, feed: feed})
	return err
}

// watch reads conn until the game ends, and returns its writing side. The caller holds the game's lock.
func (g *Game) watch(conn net.Conn, l *link) (io.WriteCloser, error) {
	socket, err := g.poller.adopt(conn, l)
	if err != nil {
		return nil, err
	}
	if socket == nil {
		socket = timedConn{conn}
		g.reading.Go(func() {
			buf := make([]byte, 16<<10)
			for err := error(nil); err == nil; {
				var n int
				n, err = conn.Read(buf)
				l.receive(buf[:n], err)
			}
		})
	}
	g.sockets = append(g.sockets, socket)
	return socket, nil
}

type timedConn struct{ net.Conn }

func (c timedConn) Write(p []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // the write learns of a closed connection
	return c.Conn.Write(p)
}
