package transport

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// httpLabel is the ledger's label for an HTTP request that has reached no protocol.
	httpLabel      = "http"
	maxHeaderBytes = 16 << 10
)

// HandleHTTP serves requests that match an [http.ServeMux] pattern. The deny list
// and the allowed origins are applied first. The handler must bound the body.
func (l *Listener) HandleHTTP(pattern string, handler http.Handler) {
	l.ensureHTTP().routes.Handle(pattern, handler)
}

// ClientAddr returns the address of a request's client, as a trusted proxy gave it if there is one.
func ClientAddr(r *http.Request) netip.AddrPort {
	addr, _ := netip.ParseAddrPort(r.RemoteAddr) // fails only for a request that did not come through a Listener
	return addr
}

// An httpServer is the HTTP side of a listener. It is also the net.Listener from
// which its http.Server accepts the connections that turned out to be HTTP.
type httpServer struct {
	listener     *Listener
	server       http.Server
	routes       http.ServeMux
	subprotocols map[string]*subprotocol
	healthPath   string
	healthCheck  func() reason.Reason // nil if there is none
	accepted     chan net.Conn
	closed       chan struct{}
	closing      sync.Once
	batches      sync.Pool // of *messageBatch
}

type pendingConnKey struct{}

func (l *Listener) ensureHTTP() *httpServer {
	if l.http != nil {
		return l.http
	}
	config := &l.server.config
	l.http = &httpServer{listener: l, subprotocols: map[string]*subprotocol{}, accepted: make(chan net.Conn), closed: make(chan struct{})}
	l.http.server = http.Server{
		Handler: l.http, MaxHeaderBytes: maxHeaderBytes, ErrorLog: slog.NewLogLogger(l.server.log.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: config.HandshakeTimeout, ReadTimeout: config.IdleTimeout, IdleTimeout: config.IdleTimeout,
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			return context.WithValue(ctx, pendingConnKey{}, c.(httpConn).pending)
		},
	}
	return l.http
}

func (h *httpServer) serve() {
	_ = h.server.Serve(h) // ends with Close
}

func (h *httpServer) handle(p *pendingConn) {
	p.setLabel(httpLabel)
	p.reserve(httpCost(p.isTLS()))
	// net/http does not report a request that it rejects, so assume one until ServeHTTP is called.
	p.setOutcome(reason.ProtocolError.Because("the HTTP request is malformed, or its header is over %d bytes", maxHeaderBytes), false)
	_ = p.tcp.SetDeadline(time.Time{}) // net/http sets its own
	select {
	case h.accepted <- httpConn{p.wire, p}:
	case <-h.closed:
		p.close()
	}
}

func (h *httpServer) Accept() (net.Conn, error) {
	select {
	case c := <-h.accepted:
		return c, nil
	case <-h.closed:
		return nil, net.ErrClosed
	}
}

func (h *httpServer) Addr() net.Addr { return h.listener.tcp.Addr() }

func (h *httpServer) Close() error {
	h.closing.Do(func() { close(h.closed) })
	return nil
}

func (h *httpServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s := h.listener.server
	p := r.Context().Value(pendingConnKey{}).(*pendingConn)
	p.setOutcome(reason.Reason{}, true)
	client := forwardedClient(p.remoteAddr(), r.Header.Values("X-Forwarded-For"), s.config.TrustedProxies)
	r.RemoteAddr = client.String()
	switch forbidden := h.forbids(client.Addr(), r.Header.Get("Origin")); {
	case h.isHealthCheck(r):
		h.serveHealth(w, p)
	case !p.refused().IsZero():
		h.refuse(w, r, p, p.refused())
	case !forbidden.IsZero():
		s.ledger.Refused(httpLabel, client, forbidden)
		h.refuse(w, r, p, forbidden)
	case isUpgrade(r):
		h.upgrade(w, r, p)
	default:
		serveWithBody(&h.routes, w, r, p)
	}
}

// forbids applies the deny list and the allowed origins to one request.
func (h *httpServer) forbids(client netip.Addr, origin string) reason.Reason {
	switch s := h.listener.server; {
	case s.admission.denies(client):
		return addressDenied()
	case !s.config.AllowedOrigins.allows(origin):
		return reason.OriginDenied.Because("this server does not admit pages from %.100q", origin)
	}
	return reason.Reason{}
}

// refuse gives the reason in the form that the client can read.
func (h *httpServer) refuse(w http.ResponseWriter, r *http.Request, p *pendingConn, why reason.Reason) {
	if !h.refuseInWebSocket(w, r, p, why) {
		writeRefusal(w, why)
	}
}

func writeRefusal(w http.ResponseWriter, why reason.Reason) {
	status := http.StatusServiceUnavailable
	switch why.Code {
	case reason.AddressDenied, reason.OriginDenied:
		status = http.StatusForbidden
	case reason.TooManyConnections:
		status = http.StatusTooManyRequests
	case reason.ProtocolError:
		status = http.StatusBadRequest
	}
	w.Header().Set("Connection", "close")
	http.Error(w, describe(why), status)
}

// describe formats a reason for an HTTP body or a close frame.
func describe(why reason.Reason) string {
	if why.Text == "" {
		return string(why.Code)
	}
	return string(why.Code) + ": " + why.Text
}
