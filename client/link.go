package client

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// A link carries frames reliably. One goroutine reads, and another writes.
type link interface {
	read() (wire.Frame, error)
	// write may hold the frame back until flush.
	write(wire.Frame) error
	flush() error
	// finish tells the relay that nothing more will be written.
	finish()
	// abort ends the link at once, from any goroutine.
	abort()
}

// A streamLink is Lacewing on TCP or TLS.
type streamLink struct {
	socket net.Conn // Beneath TLS, whose own Close can block.
	conn   net.Conn
	in     *bufio.Reader
	out    *bufio.Writer
	limit  int
}

// dialLink also returns the TCP connection's remote address. It calls heard whenever bytes arrive.
func dialLink(ctx context.Context, to endpoint, options Options, heard func()) (link, net.Addr, error) {
	addr := to.Addr
	if to.direct && options.TLS != nil {
		// A server name that the game has set is that of its own address.
		options.TLS = options.TLS.Clone()
		options.TLS.ServerName = addr.Host()
	}
	if addr.WebSocket {
		l, err := dialWebSocket(ctx, addr, options, heard)
		return l, nil, err
	}
	l, err := dialStream(ctx, addr, options, heard)
	if err != nil {
		return nil, nil, err
	}
	return l, l.socket.RemoteAddr(), nil
}

// A watchedConn tells of bytes as they arrive, so that a long message is not taken for silence.
type watchedConn struct {
	net.Conn
	heard func()
}

func (c watchedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.heard()
	}
	return n, err
}

func dialStream(ctx context.Context, addr relayaddr.Addr, options Options, heard func()) (*streamLink, error) {
	socket, err := options.Dial(ctx, "tcp", addr.HostPort)
	if err != nil {
		return nil, err
	}
	watched := watchedConn{socket, heard}
	conn, in := socket, io.Reader(watched)
	if addr.TLS {
		secured := tls.Client(watched, tlsConfig(options.TLS, addr))
		if err := secured.HandshakeContext(ctx); err != nil {
			socket.Close()
			return nil, fmt.Errorf("TLS handshake: %w", err)
		}
		conn, in = secured, secured
	}
	l := &streamLink{socket: socket, conn: conn, in: bufio.NewReader(in), out: bufio.NewWriter(conn), limit: options.maxFrameBytes()}
	// The opening zero tells the relay that this is not HTTP.
	return l, l.out.WriteByte(0)
}

func tlsConfig(given *tls.Config, addr relayaddr.Addr) *tls.Config {
	config := new(tls.Config)
	if given != nil {
		config = given.Clone()
	}
	if config.ServerName == "" {
		config.ServerName = addr.Host()
	}
	return config
}

func (l *streamLink) read() (wire.Frame, error) { return wire.ReadStream(l.in, l.limit) }

func (l *streamLink) write(f wire.Frame) error {
	if _, err := l.out.Write(f.AppendStreamHeader(l.out.AvailableBuffer())); err != nil {
		return err
	}
	_, err := l.out.Write(f.Body)
	return err
}

func (l *streamLink) flush() error { return l.out.Flush() }

// finish closes one direction: closing both with input unread would discard unsent output.
func (l *streamLink) finish() {
	if half, ok := l.conn.(interface{ CloseWrite() error }); !ok || half.CloseWrite() != nil {
		l.abort()
	}
}

func (l *streamLink) abort() { l.socket.Close() }
