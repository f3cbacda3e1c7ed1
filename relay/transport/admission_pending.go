package transport

import (
	"bufio"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// refusalTimeout is how long a refused client has to read the reason.
const refusalTimeout = 3 * time.Second

// A pendingConn is an accepted connection that has no handler yet. A plain HTTP
// connection stays one for life. One goroutine at a time routes it; any may close it.
type pendingConn struct {
	listener *Listener
	tcp      *net.TCPConn
	wire     net.Conn      // tcp itself, or TLS over it
	reader   *bufio.Reader // reads wire

	mu      sync.Mutex
	addr    netip.AddrPort
	slot    *slot
	refusal reason.Reason // set instead of slot; the connection then holds a token of listener.refusals
	// The ledger gets outcome at close, under label. A zero outcome is not recorded.
	label        string
	outcome      reason.Reason
	outcomeFinal bool
	closed       bool
}

func newPendingConn(l *Listener, tcp *net.TCPConn) *pendingConn {
	remote, _ := tcp.RemoteAddr().(*net.TCPAddr)
	return &pendingConn{listener: l, tcp: tcp, wire: tcp, addr: unmapped(remote.AddrPort()), label: l.label()}
}

// admit takes a slot, or else keeps the connection open to tell it why not.
// If too many are being told already, it closes the connection and reports false.
func (p *pendingConn) admit() bool {
	slot, why := p.listener.server.admission.admit(p)
	p.mu.Lock()
	p.slot = slot
	if slot == nil && !p.closed {
		p.outcome, p.outcomeFinal = why, true
		select {
		case p.listener.refusals <- struct{}{}:
			p.refusal = why
			time.AfterFunc(refusalTimeout, p.close)
		default:
		}
	}
	open := !p.closed && (slot != nil || !p.refusal.IsZero())
	p.mu.Unlock()
	if !open {
		p.close()
	}
	return open
}

// readmit applies the limits again, to the client's address as a proxy gave it.
func (p *pendingConn) readmit(addr netip.AddrPort) bool {
	p.mu.Lock()
	slot := p.slot
	changed := slot != nil && addr != p.addr
	p.addr = addr
	if changed {
		p.slot = nil
	}
	p.mu.Unlock()
	if !changed {
		return true
	}
	p.listener.server.admission.release(slot)
	return p.admit()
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
	if p.slot != nil {
		s.admission.release(p.slot)
		p.slot = nil
	}
	if p.closed {
		return
	}
	p.closed = true
	if !p.outcome.IsZero() {
		s.ledger.Refused(p.label, p.addr, p.outcome)
	}
	if !p.refusal.IsZero() {
		<-p.listener.refusals
	}
	p.tcp.Close()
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
