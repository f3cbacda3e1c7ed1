package transport

import (
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// A client is anything that counts against the connection limits: a conn, a
// pendingConn or a VirtualConn. Do not call it under admission's lock.
type client interface {
	remoteAddr() netip.AddrPort
	// evict closes the client and lets its backlog leave.
	evict(why reason.Reason)
	// shed closes the client and drops its backlog. It returns the bytes that this freed.
	shed(why reason.Reason) (freed int)
	// memory returns the bytes that the client's session holds, and its backlog.
	memory() (held, backlog int)
}

// admission applies the deny list and the connection limits, and tracks the admitted clients.
type admission struct {
	config *Config
	pool   *buffer.Pool
	denied atomic.Pointer[Networks]

	mu        sync.Mutex
	slots     [tickGroups]map[*slot]client
	total     int
	memory    int // the sum of the slots' counted bytes
	nextGroup int
	perIP     map[netip.Addr]int
	closed    reason.Reason
	empty     chan struct{} // closed when the last client leaves after close
}

// A slot is one client's share of the limits. Admission's lock guards it.
type slot struct {
	admitted  bool
	tickGroup uint8
	shed      atomic.Bool // for the memory budget; needs no lock
	limitKey  netip.Addr  // invalid for a trusted proxy, which has no limit per IP
	// cost is fixed for a kind of connection, and buffers grow and shrink.
	cost, buffers int32
	counted       int32 // how much of them is in admission.memory
}

func newAdmission(config *Config, pool *buffer.Pool) *admission {
	a := &admission{config: config, pool: pool, perIP: map[netip.Addr]int{}, empty: make(chan struct{})}
	a.denied.Store(new(Networks))
	for i := range a.slots {
		a.slots[i] = map[*slot]client{}
	}
	return a
}

// SetDenied replaces the deny list, and closes the clients that are now on it.
func (s *Server) SetDenied(denied Networks) {
	s.admission.denied.Store(&denied)
	for _, c := range s.admission.clients() {
		if denied.Contains(c.remoteAddr().Addr()) {
			c.evict(addressDenied())
		}
	}
}

// Denies reports whether an address is on the deny list.
func (s *Server) Denies(ip netip.Addr) bool { return s.admission.denies(ip.Unmap()) }

func (a *admission) denies(ip netip.Addr) bool { return a.denied.Load().Contains(ip) }

func addressDenied() reason.Reason {
	return reason.Reason{Code: reason.AddressDenied, Text: "this server does not admit your address"}
}

// admit takes the slot for a client at ip, or returns the reason to refuse it.
func (a *admission) admit(s *slot, c client, ip netip.Addr) reason.Reason {
	var key netip.Addr
	if !a.config.TrustedProxies.Contains(ip) {
		key = limitKey(ip)
	}
	short := a.config.ShortOfMemory != nil && a.config.ShortOfMemory()
	a.mu.Lock()
	defer a.mu.Unlock()
	switch total, perIP := a.config.MaxConnections, a.config.MaxConnectionsPerIP; {
	case !a.closed.IsZero():
		return a.closed
	case a.denies(ip):
		return addressDenied()
	case perIP > 0 && a.perIP[key] >= perIP:
		return reason.TooManyConnections.Because("one address may have at most %d connections", perIP)
	case total > 0 && a.total >= total:
		return reason.ServerFull.Because("this server has its limit of %d connections", total)
	case short || !a.fits(int(s.cost+s.buffers)):
		return shortOfMemory()
	}
	if key.IsValid() {
		a.perIP[key]++
	}
	a.total++
	a.nextGroup = (a.nextGroup + 1) % tickGroups
	s.admitted = true
	s.limitKey = key
	s.tickGroup = uint8(a.nextGroup)
	a.slots[s.tickGroup][s] = c
	a.recount(s)
	return reason.Reason{}
}

// limitKey returns what the limit per IP counts by. One IPv6 host can use a whole /64.
func limitKey(ip netip.Addr) netip.Addr {
	ip = ip.Unmap()
	if ip.Is6() {
		return netip.PrefixFrom(ip, 64).Masked().Addr()
	}
	return ip
}

// transfer gives a slot to the conn that replaces a pendingConn. An eviction may have
// just gone to the pendingConn, so transfer checks again and returns a reason to close.
func (a *admission) transfer(s *slot, c *conn, cost int) reason.Reason {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.slots[s.tickGroup][s] = c
	s.cost = int32(cost)
	a.recount(s)
	if a.denies(c.addr.Addr()) {
		return addressDenied()
	}
	return a.closed
}

// release frees a slot, if it is taken.
func (a *admission) release(s *slot) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !s.admitted {
		return
	}
	s.admitted = false
	a.recount(s)
	delete(a.slots[s.tickGroup], s)
	a.perIP[s.limitKey]--
	if a.perIP[s.limitKey] <= 0 {
		delete(a.perIP, s.limitKey)
	}
	a.total--
	if a.total == 0 && !a.closed.IsZero() {
		close(a.empty)
	}
}

// close refuses all further clients. The channel is closed when the admitted ones have left.
func (a *admission) close(why reason.Reason) <-chan struct{} {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.closed = why
	if a.total == 0 {
		close(a.empty)
	}
	return a.empty
}

func (a *admission) count() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.total
}

func (a *admission) clients() (all []client) {
	for group := range tickGroups {
		all = a.appendTickGroup(all, group)
	}
	return all
}

func (a *admission) appendTickGroup(clients []client, group int) []client {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, c := range a.slots[group] {
		clients = append(clients, c)
	}
	return clients
}
