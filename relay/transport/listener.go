package transport

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"time"
)

const (
	// maxUnsent is how many unsent bytes the kernel may hold for one connection.
	maxUnsent = 128 << 10
	// Accept fails when descriptors have run out. It is retried after a pause that doubles.
	minAcceptPause, maxAcceptPause = 5 * time.Millisecond, 500 * time.Millisecond
)

// A Listener is one TCP port. It tells TLS, HTTP and its [Protocol] apart by
// a connection's first byte. Give it its handlers before [Server.Start].
type Listener struct {
	server   *Server
	tcp      *net.TCPListener
	tls      *tls.Config // nil without a certificate
	protocol *Protocol   // may be nil
	http     *httpServer // nil until a handler needs it
}

// Listen opens a TCP port, which the server closes.
func (s *Server) Listen(addr string) (*Listener, error) {
	var config net.ListenConfig
	config.SetMultipathTCP(false) // Multipath TCP lacks socket options that are used here
	tcp, err := config.Listen(context.Background(), "tcp", addr)
	if err != nil {
		return nil, err
	}
	l := &Listener{server: s, tcp: tcp.(*net.TCPListener)}
	if s.config.GetCertificate != nil {
		// A client needs a whole message before it can use any of it, so small records would gain nothing.
		l.tls = &tls.Config{GetCertificate: s.config.GetCertificate, MinVersion: tls.VersionTLS12, DynamicRecordSizingDisabled: true}
	}
	s.listeners = append(s.listeners, l)
	return l, nil
}

// ListenBoth opens one port for TCP and UDP. Port 0 finds one that is free for both.
func (s *Server) ListenBoth(addr string) (*Listener, *UDPSocket, error) {
	const attempts = 20
	for attempt := 1; ; attempt++ {
		l, err := s.Listen(addr)
		if err != nil {
			return nil, nil, err
		}
		u, err := s.ListenUDP(l.tcp.Addr().String())
		if err == nil {
			return l, u, nil
		}
		l.Close()
		s.listeners = s.listeners[:len(s.listeners)-1]
		if _, port, _ := net.SplitHostPort(addr); cmp.Or(port, "0") != "0" || attempt == attempts {
			return nil, nil, err
		}
	}
}

// Addr returns the address that the listener is bound to.
func (l *Listener) Addr() netip.AddrPort { return unmapped(l.tcp.Addr().(*net.TCPAddr).AddrPort()) }

// Handle sets the listener's protocol. If the listener also serves HTTP, the
// client must speak first, and never with a capital letter or the byte 0x16.
func (l *Listener) Handle(p Protocol) { l.protocol = &p }

func (l *Listener) start() {
	if l.http != nil {
		l.server.routines.Go(l.http.serve)
	}
	l.server.routines.Go(l.accept)
}

// Close stops accepting on this listener. Open connections stay open.
func (l *Listener) Close() {
	l.tcp.Close()
	if l.http != nil {
		l.http.Close()
	}
}

func (l *Listener) accept() {
	s, pause := l.server, minAcceptPause
	for {
		tcp, err := l.tcp.AcceptTCP()
		switch {
		case err == nil:
			pause = minAcceptPause
			l.open(tcp)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			s.log.Error("cannot accept connections; trying again", "cause", err, "pause", pause)
			waitFor(pause, s.stopped)
			pause = min(2*pause, maxAcceptPause)
		}
	}
}

func (l *Listener) open(tcp *net.TCPConn) {
	if l.protocol != nil && l.protocol.Reset {
		// Set now, so that the kernel sends the reset even if this process is killed.
		_ = tcp.SetLinger(0) // fails only if the connection is gone already
	}
	remote, _ := tcp.RemoteAddr().(*net.TCPAddr)
	p := newPendingConn(l, tcp)
	p.admit(unmapped(remote.AddrPort()))
	go p.route()
}

// label returns the ledger's protocol label for a connection that has not been routed yet.
func (l *Listener) label() string {
	if l.protocol == nil {
		return httpLabel
	}
	return l.protocol.Name
}
