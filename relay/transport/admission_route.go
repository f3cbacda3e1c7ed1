package transport

import (
	"bufio"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// peekBytes is enough for a PROXY header of version 1.
	peekBytes    = 128
	tlsHandshake = 0x16
)

// route finds out what a connection speaks, and hands it on.
func (p *pendingConn) route() {
	l, config := p.listener, &p.listener.server.config
	limitUnsent(p.tcp)
	p.reader = bufio.NewReaderSize(p.tcp, peekBytes)
	if config.HandshakeTimeout > 0 {
		_ = p.tcp.SetDeadline(time.Now().Add(config.HandshakeTimeout)) // if it is closed, the next read fails
	}
	if config.ProxyProtocol && config.TrustedProxies.Contains(p.addr.Addr()) {
		client, err := readProxyHeader(p.reader, p.addr)
		if err != nil {
			p.closeWith(p.handshakeFailure(err, "a trusted proxy must begin with a PROXY header"))
			return
		}
		if !p.readmit(client) {
			return
		}
	}
	switch isHTTP, why := p.sniff(); {
	case !why.IsZero():
		p.closeWith(why)
	case isHTTP:
		l.http.handle(p)
	case l.protocol == nil:
		p.closeWith(reason.ProtocolError.Because("this port speaks HTTP"))
	case !p.refused().IsZero():
		p.refuse()
	default:
		early, _ := p.reader.Peek(p.reader.Buffered())
		p.attach(l.protocol, l.protocol.Open, early)
	}
}

// sniff looks at the first byte. If that begins TLS, it looks at the first byte inside TLS.
func (p *pendingConn) sniff() (isHTTP bool, why reason.Reason) {
	l := p.listener
	if l.http == nil && (l.protocol == nil || !l.protocol.TLS) {
		return false, reason.Reason{}
	}
	first, err := p.reader.Peek(1)
	if err == nil && first[0] == tlsHandshake {
		if l.tls == nil {
			return false, reason.ProtocolError.Because("the client speaks TLS, and this server has no certificate")
		}
		p.wire = tls.Server(bufferedConn{p.tcp, p.reader}, l.tls)
		p.reader = bufio.NewReaderSize(p.wire, peekBytes)
		first, err = p.reader.Peek(1)
	}
	if err != nil {
		return false, p.handshakeFailure(err, "the connection failed before its first byte")
	}
	return l.http != nil && 'A' <= first[0] && first[0] <= 'Z', reason.Reason{}
}

// handshakeFailure returns the reason for a read error before the protocol is known.
func (p *pendingConn) handshakeFailure(err error, context string) reason.Reason {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return handshakeTimeout(&p.listener.server.config)
	}
	if why := readErrorReason(err); why.Code == reason.ClientClosed {
		return why
	}
	return reason.ProtocolError.Because("%s: %.200v", context, err)
}

// refuse tells a client of the listener's protocol why it is refused.
func (p *pendingConn) refuse() {
	defer p.close()
	defer func() { p.listener.server.logPanic(recover()) }()
	protocol := p.listener.protocol
	if protocol.Refusal != nil {
		_, _ = p.wire.Write(protocol.Refusal(p.refused())) // the client may have gone
	}
	if protocol.Reset {
		_ = p.tcp.SetLinger(0)
	} else {
		closeWrite(p.wire)
		_, _ = io.Copy(io.Discard, p.reader) // unread input would turn the close into a reset
	}
}

// attach hands the connection to an engine. Early is input that has been read already.
func (p *pendingConn) attach(protocol *Protocol, open func(Conn) Handler, early []byte) {
	s := p.listener.server
	p.mu.Lock()
	c := &conn{server: s, protocol: protocol, slot: p.slot, addr: p.addr, reading: true}
	p.slot, p.closed = nil, true
	p.mu.Unlock()
	if c.slot == nil { // evicted meanwhile
		return
	}
	c.entry.socket = c
	if p.wire == net.Conn(p.tcp) && !s.portable {
		c.socket = s.epoll.adopt(c, p.tcp, open, early)
	}
	if c.socket == nil {
		_ = p.tcp.SetDeadline(time.Time{})
		c.socket = newGoroutineSocket(c, p, open, early)
	}
	if why := s.admission.transfer(c.slot, c); !why.IsZero() {
		c.Close(why)
	}
	c.socket.start()
}

// A bufferedConn reads through a reader that may hold its first bytes.
type bufferedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c bufferedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
