package relay

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxGuessers bounds the table. Further addresses share one allowance.
const maxGuessers = 1 << 16

// wrongGuesses counts the joins by which each address has looked for a channel that is not there.
type wrongGuesses struct {
	mu      sync.Mutex
	buckets map[netip.Addr]bucket
	// prefixes has the hashes of those that any node has made codes under. Only such
	// names can be guesses, so a game that makes up its own names is never limited.
	prefixes cluster.ShardSet
}

// guess is a join by a name that the client has given. A code is all that keeps
// a private channel private, so an address may miss only so often.
func (p *Peer) guess(r *request, attempt joinAttempt) {
	h := p.hub
	existing := attempt.setup != nil && attempt.setup.Existing
	key := ""
	if channel.CheckName(attempt.Name).IsZero() {
		key = channel.Fold(attempt.Name)
	}
	if h.config.Limits.MaxWrongCodes == 0 || !existing && !h.guesses.mayBeCode(key) {
		p.approveAndJoin(r, attempt)
		return
	}
	if !h.guesses.allows(h, p.addr.Addr()) {
		r.refuse(reason.TooManyRequests.Because("your address has asked for too many channels that do not exist; try again in a moment"))
		return
	}
	r.missed = func() { h.guesses.count(h, p.addr.Addr()) }
	p.approveAndJoin(r, attempt)
}

func (g *wrongGuesses) mayBeCode(key string) bool {
	if !channel.EndsInCode(key) {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.prefixes.Has(cluster.ShardOf(key[:len(key)-channel.CodeLength]))
}

// addPrefix notes that a private channel is about to get a name with this prefix.
func (g *wrongGuesses) addPrefix(h *Hub, prefix string) {
	var prefixes cluster.ShardSet
	prefixes.Add(cluster.ShardOf(channel.Fold(prefix)))
	g.addPrefixes(h, prefixes)
}

// addPrefixes tells the other nodes of any that are new.
func (g *wrongGuesses) addPrefixes(h *Hub, prefixes cluster.ShardSet) {
	g.mu.Lock()
	before := g.prefixes
	for i := range prefixes {
		g.prefixes[i] |= prefixes[i]
	}
	grown := g.prefixes != before
	g.mu.Unlock()
	if grown {
		g.tellPrefixes(h)
	}
}

func (g *wrongGuesses) tellPrefixes(h *Hub) {
	g.mu.Lock()
	prefixes := g.prefixes
	g.mu.Unlock()
	if prefixes.Len() == 0 {
		return
	}
	for _, node := range h.view().withSessions {
		h.network.Send(node, cluster.NodeLane, []byte{framePrefixes}, prefixes[:])
	}
}

// minutes slows the clock, so that a bucket holds a minute's worth and not a second's.
func minutes(now time.Duration) time.Duration { return now / 60 }

// keyOf gives an IPv6 network one allowance, since a client can take any address in it.
func (g *wrongGuesses) keyOf(addr netip.Addr) netip.Addr {
	addr = addr.Unmap()
	if addr.Is6() {
		addr = netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	if _, known := g.buckets[addr]; !known && len(g.buckets) >= maxGuessers {
		return netip.Addr{}
	}
	return addr
}

func (g *wrongGuesses) allows(h *Hub, addr netip.Addr) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.buckets[g.keyOf(addr)].credit(minutes(h.now()), h.config.Limits.MaxWrongCodes) > 0
}

func (g *wrongGuesses) count(h *Hub, addr netip.Addr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.buckets == nil {
		g.buckets = map[netip.Addr]bucket{}
	}
	key := g.keyOf(addr)
	b := g.buckets[key]
	b.take(minutes(h.now()), h.config.Limits.MaxWrongCodes, 1)
	g.buckets[key] = b
}

// tick forgets the addresses whose allowance is whole again.
func (g *wrongGuesses) tick(now time.Duration) {
	if now%(10*time.Second) != 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.buckets, func(_ netip.Addr, b bucket) bool { return time.Duration(b) <= minutes(now) })
}
