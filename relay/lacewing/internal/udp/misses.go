package udp

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

const (
	// A source may miss missBurst times at once, and then once in each missInterval.
	missBurst, missInterval = 50, 100 * time.Millisecond
	missSlots               = 4096
)

// A Source is whatever misses are counted against.
type Source struct {
	addr  netip.AddrPort
	hello bool
}

// Flow returns the source for one socket. Hellos count separately, because a
// client may go on using its old id while it connects again.
func Flow(addr netip.AddrPort, hello bool) Source { return Source{addr: addr, hello: hello} }

// Host returns the source for all sockets of one machine.
func Host(ip netip.Addr) Source {
	if ip.Is6() { // a machine can take any address of its /64
		ip = netip.PrefixFrom(ip, 64).Masked().Addr()
	}
	return Source{addr: netip.AddrPortFrom(ip, 0)}
}

// Misses remembers which sources have sent datagrams that matched no client. Its
// size is fixed: a source may take over another's slot, and then starts from zero.
// It is safe for concurrent use.
type Misses struct {
	seed  maphash.Seed
	mu    sync.Mutex
	slots [missSlots]struct {
		source  uint64
		expires time.Duration
	}
}

// NewMisses returns a record in which nobody has missed.
func NewMisses() *Misses { return &Misses{seed: maphash.MakeSeed()} }

// Add notes a miss.
func (m *Misses) Add(source Source, now time.Duration) {
	hash := maphash.Comparable(m.seed, source)
	m.mu.Lock()
	defer m.mu.Unlock()
	slot := &m.slots[hash%missSlots]
	if slot.source != hash {
		slot.source, slot.expires = hash, now
	}
	slot.expires = min(max(slot.expires, now)+missInterval, now+missBurst*missInterval)
}

// TooMany reports whether a source has used up its misses for now.
func (m *Misses) TooMany(source Source, now time.Duration) bool {
	hash := maphash.Comparable(m.seed, source)
	m.mu.Lock()
	defer m.mu.Unlock()
	slot := &m.slots[hash%missSlots]
	return slot.source == hash && slot.expires-now > (missBurst-1)*missInterval
}
