package transport

import (
	"net/netip"
	"sync"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A VirtualConn is a client without a socket of its own, such as a long-polling
// session. It counts against the connection limits and the memory budget.
// Its methods are safe from any goroutine and under any lock.
type VirtualConn struct {
	server  *Server
	addr    netip.AddrPort
	onEvict func(reason.Reason)

	mu      sync.Mutex
	slot    *slot // nil once it has left
	charged int
}

// Guest is an alias of [VirtualConn], kept for the programs that use it.
type Guest = VirtualConn

// Admit returns a VirtualConn, or else a reason that the caller records in the ledger.
//
// The deny list, the memory budget and [Server.Close] can evict the client. It
// has then left, and evict is called once, from another goroutine that holds no
// lock. That may happen before Admit returns. Evict must not block.
func (s *Server) Admit(addr netip.AddrPort, evict func(why reason.Reason)) (*VirtualConn, reason.Reason) {
	v := &VirtualConn{server: s, addr: addr, onEvict: evict}
	v.mu.Lock()
	defer v.mu.Unlock()
	slot := &slot{cost: virtualCost}
	if why := s.admission.admit(slot, v, addr.Addr()); !why.IsZero() {
		return nil, why
	}
	v.slot = slot
	return v, reason.Reason{}
}

// Charge adds to the bytes that are held for the client, or subtracts if negative.
func (v *VirtualConn) Charge(bytes int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.slot != nil {
		v.charged += bytes
		v.server.pool.Charge(bytes)
	}
}

// Leave frees the client's share of the limits and all its charges. Later calls do nothing.
func (v *VirtualConn) Leave() { v.leave() }

func (v *VirtualConn) leave() (wasAdmitted bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.slot == nil {
		return false
	}
	v.server.pool.Charge(-v.charged)
	v.server.admission.release(v.slot)
	v.slot, v.charged = nil, 0
	return true
}

func (v *VirtualConn) remoteAddr() netip.AddrPort { return v.addr }

func (v *VirtualConn) evict(why reason.Reason) {
	defer func() { v.server.logPanic(recover()) }()
	if v.leave() {
		v.onEvict(why)
	}
}

func (v *VirtualConn) shed(why reason.Reason) (freed int) {
	v.evict(why)
	return 0
}

func (v *VirtualConn) memory() (held, backlog int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.charged, 0
}
