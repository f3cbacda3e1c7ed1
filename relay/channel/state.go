package channel

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/internal/property"
)

// Traits are what a channel keeps for as long as it exists.
type Traits struct {
	// Name is the channel's first spelling.
	Name string
	// Hidden and AutoClose are the flags of the join that created the channel.
	Hidden, AutoClose bool
	// Master is the current master, or zero.
	Master PeerKey
	// Founder is the original master, which decides a merge.
	Founder PeerKey
	// Prevailing is the side that won the latest merge; see [Merge].
	Prevailing uint64
	// Locked is the lock of the master or a backend.
	Locked bool `cbor:",omitempty"`
	// Options is nil unless the creator chose any.
	Options *Options `cbor:",omitempty"`
}

// A Reservation holds a name for a member that is being renamed.
type Reservation struct {
	Peer    PeerKey
	NameKey string
}

// A Snapshot is a whole [State] as plain data.
type Snapshot struct {
	Traits
	Rules        Rules
	Members      []Member
	Reservations []Reservation

	Properties       property.Map            `cbor:",omitempty"`
	MemberProperties map[uint16]property.Map `cbor:",omitempty"`
}

// State is one channel. The zero State is an empty channel without rules.
type State struct {
	traits       Traits
	rules        Rules
	members      []*Member // in join order; a Member is replaced, never changed
	reservations []Reservation
	stores       stores

	byKey  map[PeerKey]*Member
	byID   map[uint16]*Member
	byName map[string]*Member
	nodes  []nodeCount
}

type nodeCount struct {
	node    uint32
	members int
}

// Restore returns the State of which snapshot was taken.
func Restore(snapshot Snapshot) State {
	s := State{traits: snapshot.Traits, rules: snapshot.Rules, reservations: slices.Clone(snapshot.Reservations)}
	for _, m := range snapshot.Members {
		s.insert(len(s.members), &m)
		s.writeMember(m.ID, snapshot.MemberProperties[m.ID])
	}
	s.writeChannel(snapshot.Properties)
	return s
}

// Snapshot returns a copy of the state.
func (s *State) Snapshot() Snapshot {
	snapshot := Snapshot{Traits: s.traits, Rules: s.rules, Reservations: slices.Clone(s.reservations)}
	view := s.View()
	snapshot.Properties, snapshot.MemberProperties = view.Properties, view.Members
	for _, m := range s.members {
		snapshot.Members = append(snapshot.Members, *m)
	}
	return snapshot
}

// Name returns the channel's name as it was first spelled.
func (s *State) Name() string { return s.traits.Name }

// Hidden reports whether channel lists leave the channel out.
func (s *State) Hidden() bool {
	return s.rules.Hidden || s.traits.Hidden && !s.rules.DeclaresOneChannel()
}

// Master returns the master's key, or zero.
func (s *State) Master() PeerKey { return s.traits.Master }

// Rules returns the rules in force, to be read only.
func (s *State) Rules() *Rules { return &s.rules }

// Members returns the roster in join order, to be read before the next Apply.
func (s *State) Members() []*Member { return s.members }

// Member returns the member with this key, or nil.
func (s *State) Member(key PeerKey) *Member { return s.byKey[key] }

// MemberByID returns the member that clients know by this id, or nil.
func (s *State) MemberByID(id uint16) *Member { return s.byID[id] }

// Nodes yields each node that members are connected to, in ascending order.
func (s *State) Nodes(yield func(uint32) bool) {
	for _, count := range s.nodes {
		if !yield(count.node) {
			return
		}
	}
}

// HasNode reports whether any member is connected to the node.
func (s *State) HasNode(node uint32) bool {
	_, found := s.findNode(node)
	return found
}

func (s *State) findNode(node uint32) (int, bool) {
	return slices.BinarySearchFunc(s.nodes, node, func(c nodeCount, node uint32) int { return cmp.Compare(c.node, node) })
}

func (s *State) insert(at int, m *Member) {
	s.members = slices.Insert(s.members, at, m)
	s.index(m)
}

// remove takes m out of the roster and returns the place that it had.
func (s *State) remove(m *Member) int {
	at := slices.Index(s.members, m)
	s.members = slices.Delete(s.members, at, at+1)
	s.unindex(m)
	s.unreserve(m.Key)
	return at
}

// replace gives a member's place and roles to a changed copy of it.
func (s *State) replace(old, m *Member) {
	s.members[slices.Index(s.members, old)] = m
	s.unindex(old)
	s.index(m)
	s.rekeyRoles(old.Key, m.Key)
}

func (s *State) index(m *Member) {
	if s.byKey == nil {
		s.byKey = map[PeerKey]*Member{}
		s.byID = map[uint16]*Member{}
		s.byName = map[string]*Member{}
	}
	s.byKey[m.Key] = m
	s.byID[m.ID] = m
	s.byName[m.NameKey] = m
	s.countOnNode(m, 1)
}

func (s *State) unindex(m *Member) {
	delete(s.byKey, m.Key)
	delete(s.byID, m.ID)
	delete(s.byName, m.NameKey)
	s.countOnNode(m, -1)
}

func (s *State) countOnNode(m *Member, delta int) {
	if m.Session.Offline {
		return
	}
	i, found := s.findNode(m.Key.Node())
	if !found {
		s.nodes = slices.Insert(s.nodes, i, nodeCount{node: m.Key.Node()})
	}
	s.nodes[i].members += delta
	if s.nodes[i].members == 0 {
		s.nodes = slices.Delete(s.nodes, i, i+1)
	}
}

func (s *State) unreserve(peer PeerKey) {
	s.reservations = slices.DeleteFunc(s.reservations, func(r Reservation) bool { return r.Peer == peer })
}

// nameIsTaken reports whether anyone but peer has the name or has reserved it.
func (s *State) nameIsTaken(nameKey string, peer PeerKey) bool {
	if holder := s.byName[nameKey]; holder != nil && holder.Key != peer {
		return true
	}
	return slices.ContainsFunc(s.reservations, func(r Reservation) bool { return r.NameKey == nameKey && r.Peer != peer })
}

// where returns the members that match, in a slice that outlives their removal.
func (s *State) where(match func(*Member) bool) []*Member {
	var matching []*Member
	for _, m := range s.members {
		if match(m) {
			matching = append(matching, m)
		}
	}
	return matching
}
