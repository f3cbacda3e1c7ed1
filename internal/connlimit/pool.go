// Package connlimit bounds what callers without credentials can hold on the
// admin, backend and cluster ports. At the limit it evicts an old holder rather
// than refuse a new one, so that a health probe always gets in.
package connlimit

import (
	"net"
	"net/netip"
	"slices"
	"sync"
)

// A Pool has a fixed number of slots. It is safe for concurrent use.
type Pool struct {
	size int

	mu        sync.Mutex
	slots     []*slot // oldest first
	perSource map[netip.Addr]int
}

type slot struct {
	source netip.Addr
	evict  func()
}

// NewPool returns a Pool of at least one slot.
func NewPool(size int) *Pool {
	return &Pool{size: max(1, size), perSource: map[netip.Addr]int{}}
}

// Acquire takes a slot for a caller at the given address. If there is none free,
// it evicts the oldest holder from the address that has most, so that a flood
// displaces only itself. Release may be called more than once.
func (p *Pool) Acquire(from net.Addr, evict func()) (release func()) {
	s := &slot{evict: evict}
	if tcp, ok := from.(*net.TCPAddr); ok {
		s.source = tcp.AddrPort().Addr().Unmap()
	}
	if evicted := p.add(s); evicted != nil {
		evicted.evict()
	}
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.removeLocked(s)
	}
}

func (p *Pool) add(s *slot) (evicted *slot) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.slots = append(p.slots, s)
	p.perSource[s.source]++
	if len(p.slots) <= p.size {
		return nil
	}
	// Among equals, MaxFunc returns the first, which is the oldest.
	evicted = slices.MaxFunc(p.slots, func(a, b *slot) int { return p.perSource[a.source] - p.perSource[b.source] })
	p.removeLocked(evicted)
	return evicted
}

func (p *Pool) removeLocked(s *slot) {
	at := slices.Index(p.slots, s)
	if at < 0 {
		return
	}
	p.slots = slices.Delete(p.slots, at, at+1)
	p.perSource[s.source]--
	if p.perSource[s.source] == 0 {
		delete(p.perSource, s.source)
	}
}
