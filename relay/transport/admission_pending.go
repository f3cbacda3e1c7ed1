package transport

import (
	"bufio"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A pendingConn is an accepted connection that has no handler yet. A plain HTTP
// connection stays one for life. One goroutine at a time routes it; any may close it.
type pendingConn struct {
	listener *Listener
	tcp      *net.TCPConn
	slot     *slot
	// socketClosed ends a wait that is not on the socket itself.
	socketClosed chan struct{}
	closeOnce    sync.Once

	// Only the goroutine that routes it changes these.
	wire     net.Conn      // tcp, or TLS over it
	reader   *bufio.Reader // reads wire
	tls      *tlsStream    // nil for a plain connection
	deadline time.Time     // for reaching a protocol; zero if there is none

	mu   sync.Mutex
	addr netip.AddrPort
	// A refused connection has released its slot, and is in the server's refusalQueue.
	refusal      reason.Reason
	refusalTimer *time.Timer
	// The ledger gets outcome at close, under label. A zero outcome is not recorded.
	label        string
	outcome      reason.Reason
	outcomeFinal bool
	closed       bool // or attached to an engine
}

func newPendingConn(l *Listener, tcp *net.TCPConn) *pendingConn {
	return &pendingConn{
		listener: l, tcp: tcp, slot: &slot{cost: int32(routingCost(false))}, socketClosed: make(chan struct{}),
		wire: rawConn{tcp, l.server}, label: l.label(),
	}
}

func (p *pendingConn) isTLS() bool { return p.tls != nil }

// admit applies the limits to the client at addr. Call it again when a proxy gives
// the real address. A refused connection stays open, so that it can be told why.
func (p *pendingConn) admit(addr netip.AddrPort) {
	p.mu.Lock()
	defer p.mu.Unlock()
	changed := addr != p.addr
	p.addr = addr
	if !changed || p.closed || !p.refusal.IsZero() {
		return
	}
	admission := p.listener.server.admission
	admission.release(p.slot)
	if why := admission.admit(p.slot, p, addr.Addr()); !why.IsZero() {
		p.refuseLocked(why)
	}
}

// reserve counts the connection at a new cost, and refuses it if that does not fit.
func (p *pendingConn) reserve(cost int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	admission := p.listener.server.admission
	if why := admission.setCost(p.slot, cost); !why.IsZero() {
		admission.release(p.slot)
		p.refuseLocked(why)
	}
}

func (p *pendingConn) refuseLocked(why reason.Reason) {
	p.refusal = why
	p.outcome, p.outcomeFinal = why, true
	p.refusalTimer = time.AfterFunc(refusalTimeout, p.close)
	if displaced := p.listener.server.refusals.add(p, p.addr.Addr()); displaced != nil {
		displaced.closeSocket() // its goroutine gets an error and does the rest, under its own lock
	}
}

func (p *pendingConn) refused() reason.Reason {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.refusal
}

// setOutcome sets what the ledger gets at close, unless an earlier outcome was final.
func (p *pendingConn) setOutcome(why reason.Reason, final bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.outcomeFinal {
		p.outcome, p.outcomeFinal = why, final
	}
}

// clearOutcome keeps the connection out of the ledger, even if it was refused.
func (p *pendingConn) clearOutcome() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.outcome, p.outcomeFinal = reason.Reason{}, true
}

func (p *pendingConn) setLabel(label string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.label = label
}

func (p *pendingConn) closeWith(why reason.Reason) {
	p.setOutcome(why, true)
	p.close()
}

// close does nothing once the connection has been attached to an engine.
func (p *pendingConn) close() {
	s := p.listener.server
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	p.closed = true
	if !p.outcome.IsZero() {
		s.ledger.Refused(p.label, p.addr, p.outcome)
	}
	if !p.refusal.IsZero() {
		p.refusalTimer.Stop() // it would keep the connection's buffers in memory
		s.refusals.remove(p)
	}
	s.admission.release(p.slot)
	p.closeSocket()
}

func (p *pendingConn) closeSocket() {
	p.tcp.Close()
	p.closeOnce.Do(func() { close(p.socketClosed) })
}

// detach gives up the socket and the slot. It reports false if the connection is closed already.
func (p *pendingConn) detach() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	wasOpen := !p.closed
	p.closed = true
	return wasOpen
}

func (p *pendingConn) remoteAddr() netip.AddrPort {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.addr
}

func (p *pendingConn) evict(why reason.Reason) { p.closeWith(why) }

func (p *pendingConn) shed(why reason.Reason) (freed int) {
	p.closeWith(why)
	return 0
}

func (p *pendingConn) memory() (held, backlog int) { return 0, 0 }
