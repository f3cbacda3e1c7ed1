package relay

import (
	cryptorand "crypto/rand"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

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

	pages   [cluster.Shards]atomic.Pointer[page]
	holders atomic.Pointer[[cluster.Shards][]cluster.NodeID]
	count   atomic.Int64
}

// A page has the peers of one block of ids.
type page [256]struct {
	peer atomic.Pointer[Peer]
	uses uint16 // counts the peers that have had this id, which makes their keys differ
}

func (r *registry) init(h *Hub) {
	random := h.config.Random
	if random == nil {
		var seed [32]byte
		cryptorand.Read(seed[:])
		random = rand.New(rand.NewChaCha8(seed))
	}
	r.hub, r.pool = h, peerids.NewPool(h.self, random)
	r.refusal = reason.NotReady.Because("the server is starting; try again in a moment")
	r.holders.Store(r.pool.Holders())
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

// add gives a peer its key, whose low half is its id.
func (r *registry) add(p *Peer) reason.Reason {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.refusal.IsZero() {
		return r.refusal
	}
	if r.pool.Short() {
		r.balance()
	}
	id, ok := r.pool.Take()
	if !ok {
		return reason.ServerFull.Because("the server has no peer id left")
	}
	pointer := &r.pages[peerids.Block(id)]
	if pointer.Load() == nil {
		pointer.Store(new(page))
	}
	slot := &pointer.Load()[uint8(id)]
	slot.uses++
	p.key.Store(uint64(channel.NewPeerKey(uint32(r.hub.self), uint32(slot.uses)<<16|uint32(id))))
	slot.peer.Store(p)
	r.count.Add(1)
	return reason.Reason{}
}

func (r *registry) remove(id uint16) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pages[peerids.Block(id)].Load()[uint8(id)].peer.Store(nil)
	r.pool.Put(id)
	r.count.Add(-1)
}

func (r *registry) tick() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pool.Tick()
	r.balance()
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

// PeerByID returns the connected peer of this node that has the id, or nil.
func (h *Hub) PeerByID(id uint16) *Peer {
	if page := h.registry.pages[peerids.Block(id)].Load(); page != nil {
		return page[uint8(id)].peer.Load()
	}
	return nil
}

// Peer returns the connected peer of this node that has the key, or nil.
func (h *Hub) Peer(key channel.PeerKey) *Peer {
	if p := h.PeerByID(uint16(key)); p != nil && p.Key() == key {
		return p
	}
	return nil
}

// Peers yields this node's connected peers, by ascending id.
func (h *Hub) Peers() iter.Seq[*Peer] {
	return func(yield func(*Peer) bool) {
		for i := range h.registry.pages {
			page := h.registry.pages[i].Load()
			for slot := 0; page != nil && slot < len(page); slot++ {
				if p := page[slot].peer.Load(); p != nil && !yield(p) {
					return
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
