package cluster

import (
	"cmp"
	"slices"
	"time"
)

// TickInterval is how often [Ownership.Tick] is meant to be called. Waits are
// counted in ticks, not read off a clock, so that a node that was paused blames
// nobody for the time that it missed.
const TickInterval = 100 * time.Millisecond

// admissionTicks is how long a newly linked node may stay partly connected
// before it counts all the same, as it must when one link is cut for good.
const admissionTicks = int(2 * time.Second / TickInterval)

// A Claim is one node's tenure of a shard. The zero Claim is no owner.
type Claim struct {
	Node NodeID
	Term uint32
}

// Ownership is one node's view of who owns each shard. It does no I/O and is
// not safe for concurrent use.
//
// The one rule: a shard's owner is the best-ranked of this node and those that
// claim the shard, and this node claims whatever that leaves to it. Active
// nodes rank above draining ones, and then by [Affinity]. So nodes that all
// reach each other settle on the rendezvous hash's choice, and nodes that do
// not still each find an owner that they can reach.
type Ownership struct {
	self     NodeID
	state    State
	others   []*neighbour // by id
	owners   [Shards]Claim
	lastTerm uint32
}

type neighbour struct {
	id     NodeID
	status *Status // nil until its first one arrives
	// A node's claims count once it is admitted. Waiting until it is linked to
	// all that this node is makes a whole side change owners together.
	admitted bool
	waited   int
}

// NewOwnership returns the view of a node that is joining and alone.
func NewOwnership(self NodeID) *Ownership { return &Ownership{self: self} }

// Owner returns who owns the shard.
func (o *Ownership) Owner(shard int) Claim { return o.owners[shard] }

// State returns this node's state.
func (o *Ownership) State() State { return o.state }

// Status returns what this node has to tell the others.
func (o *Ownership) Status() *Status {
	status := &Status{State: o.state}
	for shard, owner := range o.owners {
		if owner.Node == o.self {
			status.Terms[shard] = owner.Term
		}
	}
	for _, n := range o.others {
		status.Links = append(status.Links, n.id)
	}
	return status
}

// A Neighbour is a node within reach.
type Neighbour struct {
	ID NodeID
	// Joining says that it had no clients when it was last heard from.
	Joining bool
	// Draining says that it is about to stop.
	Draining bool
}

// Neighbours returns the nodes within reach, by ascending id.
func (o *Ownership) Neighbours() []Neighbour {
	neighbours := make([]Neighbour, len(o.others))
	for i, n := range o.others {
		neighbours[i] = Neighbour{ID: n.id}
		if n.status != nil {
			neighbours[i].Joining = n.status.State == Joining
			neighbours[i].Draining = n.status.State == Draining
		}
	}
	return neighbours
}

// SetState changes this node's state.
func (o *Ownership) SetState(state State) {
	o.state = state
	o.elect()
}

// Linked notes that a node is within reach.
func (o *Ownership) Linked(node NodeID) {
	if at, known := o.find(node); !known {
		o.others = slices.Insert(o.others, at, &neighbour{id: node})
		o.admit()
	}
}

// Lost notes that a node is out of reach.
func (o *Ownership) Lost(node NodeID) {
	if at, known := o.find(node); known {
		o.others = slices.Delete(o.others, at, at+1)
		o.admit()
		o.elect()
	}
}

// Heard takes in the status of a linked node.
func (o *Ownership) Heard(node NodeID, status *Status) {
	at, known := o.find(node)
	if !known {
		return
	}
	n, old := o.others[at], o.others[at].status
	n.status = status
	if n.admitted && (old.State != status.State || old.Terms != status.Terms) {
		o.elect()
	}
	o.admit()
}

// Tick lets one [TickInterval] pass.
func (o *Ownership) Tick() {
	for _, n := range o.others {
		if !n.admitted {
			n.waited++
		}
	}
	o.admit()
}

func (o *Ownership) find(node NodeID) (int, bool) {
	return slices.BinarySearchFunc(o.others, node, func(n *neighbour, id NodeID) int { return cmp.Compare(n.id, id) })
}

func (o *Ownership) admit() {
	admitted := false
	for _, n := range o.others {
		if !n.admitted && n.status != nil && (n.waited >= admissionTicks || o.sharesLinksWith(n)) {
			n.admitted, admitted = true, true
		}
	}
	if admitted {
		o.elect()
	}
}

// sharesLinksWith reports whether this node and n reach the same other nodes.
func (o *Ownership) sharesLinksWith(n *neighbour) bool {
	if len(n.status.Links) != len(o.others) {
		return false
	}
	for _, node := range n.status.Links {
		if _, known := o.find(node); !known && node != o.self {
			return false
		}
	}
	return true
}

func (o *Ownership) elect() {
	o.lastTerm++
	for shard := range o.owners {
		var best Claim
		bestState := Joining
		if o.state != Joining {
			best, bestState = Claim{Node: o.self, Term: o.lastTerm}, o.state
		}
		for _, n := range o.others {
			if n.admitted && n.status.Terms[shard] != 0 && outranks(n.id, n.status.State, best.Node, bestState, shard) {
				best, bestState = Claim{Node: n.id, Term: n.status.Terms[shard]}, n.status.State
			}
		}
		if best.Node != o.self || o.owners[shard].Node != o.self {
			o.owners[shard] = best
		}
	}
}

func outranks(a NodeID, aState State, b NodeID, bState State, shard int) bool {
	if aState != bState {
		return aState == Active || bState == Joining
	}
	return Affinity(a, shard) > Affinity(b, shard)
}
