package relay

import (
	cryptorand "crypto/rand"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/peerids"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// The registry gives peers their ids and finds them by those. Each datagram
// looks a peer up, so reading takes no lock.
type registry struct {
	hub *Hub

	mu      sync.Mutex
	pool    *peerids.Pool
	active  bool
	refusal reason.Reason
	told    cluster.ShardSet
	// setAside are ids from the pool that a resumable session still has.
	setAside []uint16

	pages   [cluster.Shards]atomic.Pointer[page]
	holders atomic.Pointer[[cluster.Shards][]cluster.NodeID]
	count   atomic.Int64
}

// A page has the peers of one block of ids.
type page [256]slot

// A slot has the peers with one id, linked by [Peer.nextWithID]. There is more than one only
// when the cluster has run out of ids, and a session has moved here with one that is in use.
type slot struct {
	first atomic.Pointer[Peer]
	uses  uint16 // counts the peers that have had this id, which makes their keys differ
}

func (s *slot) peers(yield func(*Peer) bool) {
	for p := s.first.Load(); p != nil; p = p.nextWithID.Load() {
		if !yield(p) {
			return
		}
	}
}

// linkTo returns the pointer that leads to a peer, or with nil, the one at the end.
func (s *slot) linkTo(p *Peer) *atomic.Pointer[Peer] {
	link := &s.first
	for link.Load() != p {
		link = &link.Load().nextWithID
	}
	return link
}

func (r *registry) init(h *Hub) {
	random := h.config.Random
	if random == nil {
		random = secureRandom()
	}
	r.hub, r.pool = h, peerids.NewPool(h.self, random)
	r.refusal = reason.NotReady.Because("the server is starting; try again in a moment")
	r.holders.Store(r.pool.Holders())
}

// secureRandom returns a generator whose numbers cannot be foreseen.
func secureRandom() *rand.Rand {
	var seed [32]byte
	cryptorand.Read(seed[:])
	return rand.New(rand.NewChaCha8(seed))
}

func (r *registry) open() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.active = true
	if r.refusal.Code == reason.NotReady {
		r.refusal = reason.Reason{}
	}
	r.balance()
}

func (r *registry) stopAdmitting(why reason.Reason) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refusal = why
}

// admission returns why the node takes no peers, or the zero Reason.
func (r *registry) admission() reason.Reason {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.refusal
}

// add gives a peer its key, whose low half is its id.
func (r *registry) add(p *Peer) reason.Reason {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.refusal.IsZero() {
		return r.refusal
	}
	id, ok := r.takeID()
	if !ok {
		return reason.ServerFull.Because("the server has no peer id left")
	}
	slot := r.slot(id)
	slot.uses++
	p.idFromPool = true
	// Each node counts from elsewhere, so that sessions which share an id still differ in their keys.
	start := uint16(cluster.Affinity(r.hub.self, 0))
	r.fill(slot, p, uint32(start+slot.uses)<<16|uint32(id))
	return reason.Reason{}
}

// takeID passes over the ids of sessions that are away or on other nodes. Only
// when the cluster has no other id left does it share one of those.
func (r *registry) takeID() (uint16, bool) {
	for {
		if r.pool.Short() {
			r.balance()
		}
		id, ok := r.pool.Take()
		if !ok {
			break
		}
		if !r.isInUse(id) {
			return id, true
		}
		r.setAside = append(r.setAside, id)
	}
	at := slices.IndexFunc(r.setAside, func(id uint16) bool { return r.hub.PeerByID(id) == nil })
	if at < 0 {
		return 0, false
	}
	id := r.setAside[at]
	r.setAside = slices.Delete(r.setAside, at, at+1)
	return id, true
}

func (r *registry) isInUse(id uint16) bool {
	return r.hub.PeerByID(id) != nil || r.hub.sessions.hasID(id)
}

// addResumed adds a peer under the id that its session has, if claim agrees.
// It returns the peer that has the same key instead, if there is one.
func (r *registry) addResumed(p *Peer, identity channel.PeerKey, claim func() reason.Reason) (holder *Peer, refusal reason.Reason) {
	r.mu.Lock()
	defer r.mu.Unlock()
	slot := r.slot(uint16(identity))
	for other := range slot.peers {
		if other.Key().SamePeer(identity) {
			return other, r.refusal
		}
	}
	if !r.refusal.IsZero() {
		return nil, r.refusal
	}
	refusal = claim()
	if refusal.IsZero() {
		p.origin.Store(identity.Node())
		r.fill(slot, p, uint32(identity))
	}
	return nil, refusal
}

func (r *registry) slot(id uint16) *slot {
	pointer := &r.pages[peerids.Block(id)]
	if pointer.Load() == nil {
		pointer.Store(new(page))
	}
	return &pointer.Load()[uint8(id)]
}

func (r *registry) fill(slot *slot, p *Peer, serial uint32) {
	p.key.Store(uint64(channel.NewPeerKey(uint32(r.hub.self), serial)))
	slot.linkTo(nil).Store(p)
	r.count.Add(1)
}

// adoptID takes a resumed peer's id into this node's blocks, by which plain datagrams find their node.
func (r *registry) adoptID(p *Peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for other := range r.slot(p.ID()).peers {
		if other.idFromPool {
			return
		}
	}
	p.idFromPool = true
	r.setAside = slices.DeleteFunc(r.setAside, func(id uint16) bool { return id == p.ID() })
	r.pool.Adopt(p.ID())
	r.balance()
}

func (r *registry) remove(p *Peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.slot(p.ID()).linkTo(p).Store(p.nextWithID.Load())
	if p.idFromPool {
		r.pool.Put(p.ID())
	}
	r.count.Add(-1)
}

func (r *registry) tick() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pool.Tick()
	if r.hub.now()%time.Second == 0 { // taking an id balances the pool sooner, if it runs short
		r.returnSetAside()
		r.balance()
	}
}

func (r *registry) returnSetAside() {
	kept := r.setAside[:0]
	for _, id := range r.setAside {
		if r.isInUse(id) {
			kept = append(kept, id)
		} else {
			r.pool.Put(id)
		}
	}
	r.setAside = kept
}

// lookup is [Hub.Peer] for a caller that must not overlook a peer that is just being added.
func (r *registry) lookup(key channel.PeerKey) *Peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.hub.Peer(key)
}

func (r *registry) heard(node cluster.NodeID, blocks cluster.ShardSet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pool.Heard(node, blocks)
	r.holders.Store(r.pool.Holders())
	r.balance()
}

func (r *registry) lost(node cluster.NodeID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pool.Lost(node)
	r.holders.Store(r.pool.Holders())
}

func (r *registry) balance() {
	if !r.active {
		return
	}
	r.pool.Balance()
	if held := r.pool.Held(); held != r.told {
		r.told = held
		for _, node := range slices.Sorted(maps.Keys(r.hub.linkedNodes())) {
			r.send(node)
		}
	}
}

func (r *registry) tell(node cluster.NodeID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.send(node)
}

func (r *registry) send(to cluster.NodeID) {
	r.hub.network.Send(to, cluster.NodeLane, []byte{frameBlocks}, r.told[:])
}

// PeerByID returns the connected peer of this node that has the id, or nil. If several have, see [Peer.NextWithID].
func (h *Hub) PeerByID(id uint16) *Peer {
	if page := h.registry.pages[peerids.Block(id)].Load(); page != nil {
		return page[uint8(id)].first.Load()
	}
	return nil
}

// NextWithID returns another peer of this node with the same id, or nil. Only a cluster that has run out of ids has any.
func (p *Peer) NextWithID() *Peer { return p.nextWithID.Load() }

// Peer returns the connected peer of this node that has the key or the identity, or nil.
func (h *Hub) Peer(key channel.PeerKey) *Peer {
	for p := h.PeerByID(uint16(key)); p != nil; p = p.NextWithID() {
		if p.Key() == key || p.Identity() == key {
			return p
		}
	}
	return nil
}

// Peers yields this node's connected peers, by ascending id.
func (h *Hub) Peers() iter.Seq[*Peer] { return h.registry.part(0, 1) }

// part yields the peers of one of so many parts, which are about the same size.
func (r *registry) part(index, parts int) iter.Seq[*Peer] {
	return func(yield func(*Peer) bool) {
		for i := range r.pages {
			page := r.pages[i].Load()
			for slot := index; page != nil && slot < len(page); slot += parts {
				for p := range page[slot].peers {
					if !yield(p) {
						return
					}
				}
			}
		}
	}
}

// PeerCount returns the number of this node's connected peers.
func (h *Hub) PeerCount() int { return int(h.registry.count.Load()) }

// Holders returns the other nodes that may have a peer with the id: as a rule
// one or none. The slice is to be read only.
func (h *Hub) Holders(id uint16) []cluster.NodeID {
	return h.registry.holders.Load()[peerids.Block(id)]
}
