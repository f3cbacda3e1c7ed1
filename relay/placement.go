package relay

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// The kinds of frame on the node's lane. The values cross links, so they are append-only.
const (
	frameStatus byte = iota // a cluster.Status
	frameBlocks             // the node's blocks of peer ids, as a bitmap

	// These need [replog.SessionsVersion].
	frameSessions // sessionsFrame
	frameSeat     // seatFrame
	frameMatch    // matchFrame
	frameLoad     // loadFrame
	framePrefixes // the prefixes of private codes, as a bitmap of hashes
)

// placement keeps the shards and the other nodes up to date with who owns what.
type placement struct {
	hub *Hub

	mu        sync.Mutex
	ownership *cluster.Ownership
	owners    [cluster.Shards]cluster.Claim // as the shards were last told
	others    []replog.Node
	versions  map[cluster.NodeID]uint32 // of linked nodes
	told      *cluster.Status

	names atomic.Pointer[map[cluster.NodeID]string] // of linked nodes; replaced, never changed
	view  atomic.Pointer[view]
	// ownerIDs repeats owners for those who hold a shard's lock, and so may not take mu.
	ownerIDs [cluster.Shards]atomic.Uint32
}

// A view is what other parts of the hub need to know of the cluster. It is replaced, never changed.
type view struct {
	state cluster.State
	// active are the other nodes that take players.
	active []cluster.NodeID
	// version is the lowest link version among the nodes within reach.
	version uint32
	// withSessions are the linked nodes that understand session frames.
	withSessions []cluster.NodeID
}

func newView(state cluster.State, ownVersion uint32, others []replog.Node) *view {
	v := &view{state: state, version: replog.CommonVersion(ownVersion, others)}
	for _, other := range others {
		if !other.Joining && !other.Draining {
			v.active = append(v.active, other.ID)
		}
		if other.Version >= replog.SessionsVersion {
			v.withSessions = append(v.withSessions, other.ID)
		}
	}
	return v
}

func (h *Hub) view() *view { return h.placement.view.Load() }

// LinkVersion returns the cluster's effective link version: the lowest among the nodes within reach.
func (h *Hub) LinkVersion() uint32 { return h.view().version }

func (h *Hub) versionWith(node cluster.NodeID) uint32 {
	if network, ok := h.network.(VersionedNetwork); ok {
		return network.LinkVersion(node)
	}
	return replog.BaseVersion
}

func (p *placement) init(h *Hub) {
	p.hub, p.ownership = h, cluster.NewOwnership(h.self)
	p.told = p.ownership.Status()
	p.versions = map[cluster.NodeID]uint32{}
	p.names.Store(&map[cluster.NodeID]string{})
	p.view.Store(newView(cluster.Joining, h.versionWith(h.self), nil))
}

// change edits the ownership, and then updates the shards and the other nodes.
// The shards come first, because other nodes answer a new claim with reports.
func (p *placement) change(edit func(*cluster.Ownership)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	edit(p.ownership)
	var others []replog.Node
	for _, neighbour := range p.ownership.Neighbours() {
		others = append(others, replog.Node{Neighbour: neighbour, Version: p.versions[neighbour.ID]})
	}
	othersChanged := !slices.Equal(others, p.others)
	clustered := len(others)+len(p.others) > 0
	p.others = others
	if state := p.ownership.State(); othersChanged || state != p.view.Load().state {
		p.setView(newView(state, p.hub.versionWith(p.hub.self), others))
	}
	if yielded, changed := p.publishOwners(); changed && clustered {
		p.hub.matchmaker.ownersChanged(yielded)
	}
	changed := othersChanged || p.ownership.State() != p.told.State
	for i := range p.owners {
		if owner := p.ownership.Owner(i); owner != p.owners[i] || othersChanged {
			changed = true
			p.owners[i] = owner
			s := &p.hub.shards[i]
			s.lock()
			s.log.SetView(owner, others)
			s.unlock()
		}
	}
	if changed {
		p.publishStatus()
	}
}

func (p *placement) publishStatus() {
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

// publishOwners updates ownerIDs, and returns the shards that this node has given up.
func (p *placement) publishOwners() (yielded cluster.ShardSet, changed bool) {
	for i, old := range p.owners {
		if owner := p.ownership.Owner(i); owner.Node != old.Node {
			p.ownerIDs[i].Store(uint32(owner.Node))
			changed = true
			if old.Node == p.hub.self {
				yielded.Add(i)
			}
		}
	}
	return yielded, changed
}

func (p *placement) setView(v *view) {
	if old := p.view.Swap(v); old.version != v.version {
		p.hub.log.Info("the cluster's link version has changed", "from", old.version, "to", v.version)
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
		p.versions[node] = h.versionWith(node)
		o.Linked(node)
	})
	h.sessions.linked(node)
	h.matchmaker.linked()
	h.balancer.linked()
	h.guesses.tellPrefixes(h)
	h.registry.tell(node)
}

// Lost implements [cluster.Receiver].
func (h *Hub) Lost(node cluster.NodeID) {
	p := &h.placement
	p.change(func(o *cluster.Ownership) {
		p.editNames(func(names map[cluster.NodeID]string) { delete(names, node) })
		h.eachShard(func(s *shard) { s.log.Lost(node) })
		delete(p.versions, node)
		o.Lost(node)
	})
	h.sessions.lost(node)
	h.matchmaker.lost(node)
	h.balancer.lost(node)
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
	case frame[0] == frameSessions:
		return wire.Handle(frame[1:], func(f sessionsFrame) { h.sessions.receive(from, f) })
	case frame[0] == frameSeat:
		return wire.Handle(frame[1:], h.claimSeat)
	case frame[0] == framePrefixes && len(frame) == 1+len(cluster.ShardSet{}):
		h.guesses.addPrefixes(h, cluster.ShardSet(frame[1:]))
	case frame[0] == frameLoad:
		return wire.Handle(frame[1:], func(f loadFrame) { h.balancer.heard(from, f) })
	case frame[0] == frameMatch:
		return wire.Handle(frame[1:], func(f matchFrame) { h.matchmaker.receive(from, f) })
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
func (h *Hub) Owner(key string) cluster.NodeID { return h.shardOwner(cluster.ShardOf(key)) }

func (h *Hub) shardOwner(shard int) cluster.NodeID {
	return cluster.NodeID(h.placement.ownerIDs[shard].Load())
}
