package udp

import (
	"net/netip"
	"time"
)

const (
	// keepAliveInterval is well under the 30 s for which Linux remembers an idle flow.
	keepAliveInterval = 10 * time.Second
	// probeTimeout is how long a port has to answer a ping before it counts as silent.
	probeTimeout = time.Second
)

// A Path is the route by which a datagram arrived. Replies take the same route.
type Path struct {
	Remote netip.AddrPort
	// Node and Local are where the datagram entered the cluster.
	Node  uint32
	Local netip.Addr
}

// A Datagram describes a received datagram that carries a client's id.
type Datagram struct {
	Path  Path
	Hello bool
	// Suspect is set if its source has recently had too many misses.
	Suspect bool
}

// A Policy says which sources a client's datagrams may come from.
type Policy struct {
	IP       netip.Addr
	MinMatch Match
	// Bindable is true for a short time after Connect, in which a hello may set the IP.
	Bindable bool
}

// A Verdict is the result of [Binding.Check].
type Verdict uint8

const (
	// Miss means that the datagram is not the client's.
	Miss Verdict = iota
	// Accept means that it is.
	Accept
	// Probe is a miss from a new port. Ping the old one, to see whether it is still in use.
	Probe
)

// A Binding ties a client to the source of its datagrams. The zero Binding has none.
// All times must come from the same clock.
type Binding struct {
	path Path
	// lastActive is when the client was last heard or pinged.
	lastActive time.Duration
	// firstPingAt is when the oldest unanswered ping was sent. It is valid if pinged is set.
	firstPingAt time.Duration
	pinged      bool
	match       Match
}

// Path returns the way to the client, if there is one.
func (b *Binding) Path() (Path, bool) { return b.path, b.match != 0 }

// Check decides on a datagram, and follows the client if it has moved.
func (b *Binding) Check(d Datagram, policy Policy, now time.Duration) Verdict {
	switch source := d.Path.Remote; {
	case b.match != 0 && source == b.path.Remote:
	case b.match != 0 && source.Addr() == b.path.Remote.Addr():
		if !b.pinged {
			b.recordPing(now)
			return Probe
		}
		if now-b.firstPingAt < probeTimeout {
			return Miss
		}
	default:
		match := compare(policy.IP, source.Addr())
		// A suspect source may still match exactly. Otherwise one host's misses could
		// lock out the other players behind its address.
		if !d.Hello || !policy.Bindable || match < policy.MinMatch || match <= b.match || d.Suspect && match != Exact {
			return Miss
		}
		b.match = match
	}
	b.path = d.Path
	b.lastActive = now
	b.pinged = false
	return Accept
}

// Follow takes a datagram that has proved to be the client's by other means. Any hello may displace its path.
func (b *Binding) Follow(path Path, now time.Duration) {
	*b = Binding{path: path, lastActive: now, match: Any}
}

// KeepAlive reports whether to ping the client now, so that the flow is not forgotten.
func (b *Binding) KeepAlive(now time.Duration) bool {
	due := b.match != 0 && now-b.lastActive >= keepAliveInterval
	if due {
		b.recordPing(now)
	}
	return due
}

func (b *Binding) recordPing(now time.Duration) {
	b.lastActive = now
	if !b.pinged {
		b.pinged, b.firstPingAt = true, now
	}
}
