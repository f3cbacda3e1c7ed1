package relay

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/cluster"
)

// The kinds of frame on the node's lane. The values cross links, so they are append-only.
const (
	frameStatus byte = iota // a cluster.Status
	frameBlocks             // the node's blocks of peer ids, as a bitmap
)

// placement keeps the shards and the other nodes up to date with who owns what.
type placement struct {
	hub *Hub

	mu        sync.Mutex
	ownership *cluster.Ownership
	owners    [cluster.Shards]cluster.Claim // as the shards were last told
	others    []cluster.Neighbour
	told      *cluster.Status

	names atomic.Pointer[map[cluster.NodeID]string] // of linked nodes; replaced, never changed
}

func (p *placement) init(h *Hub) {
	p.hub, p.ownership = h, cluster.NewOwnership(h.self)
	p.told = p.ownership.Status()
	p.names.Store(&map[cluster.NodeID]string{})
}

// change edits the ownership, and then updates the shards and the other nodes.
// The shards come first, because other nodes answer a new claim with reports.
func (p *placement) change(edit func(*cluster.Ownership)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	edit(p.ownership)
	others := p.ownership.Neighbours()
	othersChanged := !slices.Equal(others, p.others)
	p.others = others
	for i := range p.owners {
		if owner := p.ownership.Owner(i); owner != p.owners[i] || othersChanged {
			p.owners[i] = owner
			s := &p.hub.shards[i]
			s.lock()
			s.log.SetView(owner, others)
			s.unlock()
		}
	}
	status := p.ownership.Status()
	claimsChanged := status.State != p.told.State || status.Terms != p.told.Terms
	if claimsChanged {
		p.hub.network.Announce(status.State, status.Claimed())
	}
	if claimsChanged || !slices.Equal(status.Links, p.told.Links) {
		p.told = status
		p.tell(status.Links...)
	}
}

func (p *placement) tell(nodes ...cluster.NodeID) {
	frame, _ := p.told.AppendBinary([]byte{frameStatus}) // numbers always encode
	for _, node := range nodes {
		p.hub.network.Send(node, cluster.NodeLane, frame)
	}
}

func (p *placement) editNames(edit func(map[cluster.NodeID]string)) {
	names := maps.Clone(*p.names.Load())
	edit(names)
	p.names.Store(&names)
}

func (h *Hub) linkedNodes() map[cluster.NodeID]string { return *h.placement.names.Load() }

// Linked implements [cluster.Receiver].
func (h *Hub) Linked(node cluster.NodeID, name string) {
	p := &h.placement
	p.change(func(o *cluster.Ownership) {
		if _, known := h.linkedNodes()[node]; known {
			p.tell(node)
		}
		p.editNames(func(names map[cluster.NodeID]string) { names[node] = name })
		h.eachShard(func(s *shard) { s.log.LinkReset(node) })
		o.Linked(node)
	})
	h.registry.tell(node)
}

// Lost implements [cluster.Receiver].
func (h *Hub) Lost(node cluster.NodeID) {
	p := &h.placement
	p.change(func(o *cluster.Ownership) {
		p.editNames(func(names map[cluster.NodeID]string) { delete(names, node) })
		h.eachShard(func(s *shard) { s.log.Lost(node) })
		o.Lost(node)
	})
	h.registry.lost(node)
}

// Receive implements [cluster.Receiver].
func (h *Hub) Receive(from cluster.NodeID, lane int, frame []byte) error {
	if lane != cluster.NodeLane {
		s := &h.shards[lane]
		s.lock()
		defer s.unlock()
		return s.log.Receive(from, frame)
	}
	switch {
	case len(frame) == 0:
		return errors.New("a frame is empty")
	case frame[0] == frameStatus:
		status := new(cluster.Status)
		if err := status.UnmarshalBinary(frame[1:]); err != nil {
			return err
		}
		h.placement.change(func(o *cluster.Ownership) { o.Heard(from, status) })
	case frame[0] == frameBlocks && len(frame) == 1+len(cluster.ShardSet{}):
		h.registry.heard(from, cluster.ShardSet(frame[1:]))
	default:
		return fmt.Errorf("a frame of kind %d and %d bytes is unknown", frame[0], len(frame))
	}
	return nil
}

// State returns where this node stands in its life.
func (h *Hub) State() cluster.State { return h.status().State }

// Shards returns the shards that this node claims.
func (h *Hub) Shards() cluster.ShardSet { return h.status().Claimed() }

func (h *Hub) status() *cluster.Status {
	h.placement.mu.Lock()
	defer h.placement.mu.Unlock()
	return h.placement.told
}

// Owner returns the node that owns the channel with the given folded name, or zero.
func (h *Hub) Owner(key string) cluster.NodeID {
	h.placement.mu.Lock()
	defer h.placement.mu.Unlock()
	return h.placement.owners[cluster.ShardOf(key)].Node
}
