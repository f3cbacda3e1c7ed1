package transport

import (
	"bufio"
	"errors"
	"io"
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
		p.deadline = time.Now().Add(config.HandshakeTimeout)
		_ = p.tcp.SetDeadline(p.deadline) // if it is closed, the next read fails
	}
	if config.ProxyProtocol && config.TrustedProxies.Contains(p.addr.Addr()) {
		client, err := readProxyHeader(p.reader, p.addr)
		if err != nil {
			p.closeWith(p.handshakeFailure(err, "a trusted proxy must begin with a PROXY header"))
			return
		}
		p.admit(client)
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
		err = p.startTLS()
		if err == nil {
			first, err = p.reader.Peek(1)
		}
	}
	if err != nil {
		return false, p.handshakeFailure(err, "the connection failed before its first byte")
	}
	return l.http != nil && 'A' <= first[0] && first[0] <= 'Z', reason.Reason{}
}

// startTLS makes the handshake, even for a refused client, which needs it to read the reason.
func (p *pendingConn) startTLS() error {
	p.reserve(routingCost(true))
	s := p.listener.server
	p.tls = newTLSStream(p)
	p.wire = p.tls.secure
	p.reader = bufio.NewReaderSize(p.wire, peekBytes)
	return p.tls.handshake(&handshakeTurn{limiter: &s.handshakes, deadline: p.deadline, canceled: p.socketClosed})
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
	if !protocol.Reset {
		p.awaitClientClose()
	}
}

// awaitClientClose ends the output and discards the input. To close with unread
// input would reset the connection, and the client could lose the refusal.
func (p *pendingConn) awaitClientClose() {
	closeWrite(p.wire)
	_, _ = io.Copy(io.Discard, p.reader)
}

// attach hands the connection to an engine. Early is input that has been read already.
func (p *pendingConn) attach(protocol *Protocol, open func(Conn) Handler, early []byte) {
	if !p.detach() {
		return
	}
	s := p.listener.server
	c := &conn{server: s, protocol: protocol, slot: p.slot, addr: p.addr, reading: true}
	c.entry.socket = c
	cost := epollCost(p.isTLS())
	if !s.portable {
		c.socket = s.epoll.adopt(c, p.tcp, open, early)
	}
	if c.socket == nil {
		_ = p.tcp.SetDeadline(time.Time{})
		c.socket = newGoroutineSocket(c, p, open, early)
		cost = goroutineCost(p.isTLS())
	} else if p.isTLS() {
		p.tls.moveToLoop(c)
	}
	why := s.admission.transfer(c.slot, c, cost)
	// After the transfer: a Mute that this misses finds c among the clients.
	if s.muted.Load() {
		c.mute()
	}
	if !why.IsZero() {
		c.Close(why)
	}
	c.socket.start()
}
