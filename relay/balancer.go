package relay

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/balance"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

const (
	// Each tick looks at a part of the peers, and all have had their turn after reviewTicks.
	reviewTicks = int(2 * time.Second / cluster.TickInterval)
	// maxMovesPerTick keeps moves from taking the time of running matches.
	maxMovesPerTick = 50
	// A connection that came by a move or a resume stays for at least minStay.
	minStay = 10 * time.Second
	// A peer that was asked and is still here may be unable to move. It is asked
	// again after firstRetry, which doubles up to maxRetryDoublings times.
	firstRetry        = 30 * time.Second
	maxRetryDoublings = 5
	// loadTicks is how often a node tells the others of its load, if that has changed.
	loadTicks = int64(time.Second / cluster.TickInterval)
)

// A loadFrame is what other nodes need to know to send players to a node.
type loadFrame struct {
	Peers     int
	Addresses []string `cbor:",omitempty"`
}

// The balancer asks resumable peers to move: to their busiest channel's owner,
// or through the load balancer away from a node that has too many.
type balancer struct {
	hub *Hub

	mu        sync.Mutex
	addresses []string
	loads     map[cluster.NodeID]loadFrame // of other nodes
	tellDue   bool

	// Only Tick touches these.
	told      int
	active    []cluster.NodeID
	evener    balance.Evener
	evenMoves int // allowed, and not yet asked for
	channels  []balance.Channel
}

// SetPublicAddresses gives the URLs at which clients can reach this node
// directly. Players then gather on it for the channels that it owns.
func (h *Hub) SetPublicAddresses(urls []string) {
	b := &h.balancer
	b.mu.Lock()
	defer b.mu.Unlock()
	b.addresses = slices.Clone(urls)
	b.tellDue = true
}

// PublicAddresses returns what [Hub.SetPublicAddresses] was given, to be read only.
func (h *Hub) PublicAddresses() []string {
	h.balancer.mu.Lock()
	defer h.balancer.mu.Unlock()
	return h.balancer.addresses
}

// AllowGathering says that the client can move to an address that it is given.
func (p *Peer) AllowGathering() { p.gathers.Store(true) }

func (b *balancer) init(h *Hub) {
	b.hub = h
	b.loads = map[cluster.NodeID]loadFrame{}
}

func (b *balancer) heard(node cluster.NodeID, load loadFrame) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.loads[node] = load
}

func (b *balancer) linked() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tellDue = true
}

func (b *balancer) lost(node cluster.NodeID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.loads, node)
}

func (b *balancer) tellLoad() {
	h := b.hub
	b.mu.Lock()
	load := loadFrame{Peers: h.PeerCount(), Addresses: b.addresses}
	due := b.tellDue || load.Peers != b.told && h.ticks.Load()%loadTicks == 0
	b.tellDue = false
	b.mu.Unlock()
	if !due {
		return
	}
	b.told = load.Peers
	frame := wire.Marshal(frameLoad, load)
	for _, node := range h.view().withSessions {
		h.network.Send(node, cluster.NodeLane, frame)
	}
}

// survey returns the other active nodes' numbers of peers, and the addresses of all active nodes that have any.
func (b *balancer) survey(active []cluster.NodeID) (others []int, addresses map[cluster.NodeID][]string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	addresses = map[cluster.NodeID][]string{b.hub.self: b.addresses}
	for _, node := range active {
		if load, known := b.loads[node]; known {
			others = append(others, load.Peers)
			addresses[node] = load.Addresses
		}
	}
	maps.DeleteFunc(addresses, func(_ cluster.NodeID, urls []string) bool { return len(urls) == 0 })
	return others, addresses
}

func (b *balancer) tick() {
	h := b.hub
	b.tellLoad()
	view := h.view()
	if !slices.Equal(view.active, b.active) {
		b.active = view.active
		b.evener.Reset()
	}
	others, addresses := b.survey(view.active)
	if view.state != cluster.Active || !h.sessionsOff().IsZero() {
		others = nil
	}
	b.allowEvenMoves(others)
	if len(others) == 0 || len(addresses) == 0 && b.evenMoves == 0 {
		return
	}
	moves := 0
	for p := range h.registry.part(int(h.ticks.Load())%reviewTicks, reviewTicks) {
		if b.review(p, addresses) {
			moves++
		}
		if moves == maxMovesPerTick {
			return
		}
	}
}

// allowEvenMoves saves up moves for at most one turn of all peers, since a tick's part of them may have none to ask.
func (b *balancer) allowEvenMoves(others []int) {
	h := b.hub
	own := h.PeerCount()
	if !h.config.EvenOut {
		others = nil
	}
	due := b.evener.Step(h.now(), own, others)
	b.evenMoves = min(b.evenMoves+due, own/10+1)
	if !balance.IsUneven(own, others) {
		b.evenMoves = 0
	}
}

// review reports whether it has asked the peer to move.
func (b *balancer) review(p *Peer, addresses map[cluster.NodeID][]string) bool {
	h := b.hub
	if !p.mayMove() {
		return false
	}
	var home cluster.NodeID
	if len(addresses) > 0 && p.gathers.Load() {
		home = balance.Home(h.self, b.channelsOf(p, addresses))
	}
	switch {
	case home == h.self, home == 0 && b.evenMoves == 0:
		return false
	case home == 0:
		b.evenMoves--
		p.moveTo(nil, "even")
	default:
		p.moveTo(addresses[home], "gather")
	}
	return true
}

func (b *balancer) channelsOf(p *Peer, addresses map[cluster.NodeID][]string) []balance.Channel {
	h := b.hub
	limit := h.config.Limits.MaxGatheredPeers
	b.channels = b.channels[:0]
	for _, s := range p.allSeats() {
		owner := h.shardOwner(s.room.shard.number)
		s.room.shard.lock()
		if addresses[owner] != nil && (limit == 0 || len(s.room.state.Members()) <= limit) {
			b.channels = append(b.channels, balance.Channel{Owner: owner, Rate: s.room.activity.Rate(h.now())})
		}
		s.room.shard.unlock()
	}
	return b.channels
}

// mayMove leaves a peer alone while it waits for an answer, which a move would only delay.
func (p *Peer) mayMove() bool {
	state := p.resumable.Load()
	if state == nil {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.announced && len(p.requests) == 0 && p.hub.now() >= state.stayUntil
}

func (p *Peer) moveTo(urls []string, cause string) {
	p.mu.Lock()
	if state := p.resumable.Load(); state != nil {
		state.stayUntil = p.hub.now() + firstRetry<<state.retries
		state.retries = min(state.retries+1, maxRetryDoublings)
	}
	p.mu.Unlock()
	p.hub.metrics.movesAsked.WithLabelValues(cause).Inc()
	p.notify(MoveAsked{To: urls})
}
