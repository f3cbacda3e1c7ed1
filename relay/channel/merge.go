package channel

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Isolate removes everyone but one node's members, with no consequence for the
// master's role. A node applies it to its own copy, never to the log, when it
// finds that the copy has diverged; a [Merge] then brings its members back.
type Isolate struct {
	Node uint32
	// PlainOnly removes that node's resumable members as well.
	PlainOnly bool
}

func (op Isolate) apply(s *State, emit func(Change)) reason.Reason {
	for _, m := range s.where(func(m *Member) bool { return m.Key.Node() != op.Node || op.PlainOnly && m.Resumable() }) {
		s.expel(m, nodeLost(), emit)
	}
	return reason.Reason{}
}

// Merge brings in one node's members from a copy of the channel that diverged
// from this one, in a partition or after a wrong verdict.
//
// The side with the original master wins, then the larger side, then the side
// that WinsTie says. The winners keep their names, ids, places and master, and the
// channel's properties are theirs. Each member keeps its own. The others stay as far as they would be let in now, lock and token expiry aside.
type Merge struct {
	// Copy is the diverged state, with the merging node's members only.
	Copy Snapshot
	// Side names the diverged log, so that all of its nodes get one verdict.
	Side uint64
	// SideMembers is everyone who was in the diverged roster.
	SideMembers []PeerKey
	WinsTie     bool
}

func (op Merge) apply(s *State, emit func(Change)) reason.Reason {
	wins := op.wins(s)
	if wins {
		s.adopt(op, emit)
	}
	at := 0
	for _, m := range op.Copy.Members {
		why := op.checkMember(s, &m)
		if why.IsZero() && wins {
			s.displaceFor(&m, at, emit)
		}
		var member *Member
		if why.IsZero() {
			member, why = s.admit(m)
		}
		if !why.IsZero() {
			emit(Change{Kind: TurnedAway, Member: &m, Reason: why})
			continue
		}
		if !wins {
			at = len(s.members)
		} else if m.Key == op.Copy.Master && s.MasterRule() != MasterNone {
			s.demoteMaster(emit)
			s.traits.Master = m.Key
		}
		emit(s.seat(at, member, op.Copy.MemberProperties[m.ID]))
		at++
	}
	s.chooseMaster(emit)
	return reason.Reason{}
}

func (op Merge) wins(s *State) bool {
	if len(s.members) == 0 || s.traits.Prevailing == op.Side {
		return true
	}
	// A stale copy still lists people who never left this side.
	strangers := slices.DeleteFunc(slices.Clone(op.SideMembers), func(k PeerKey) bool { return s.Find(k) != nil })
	theirs, ours := slices.Contains(strangers, op.Copy.Founder), s.Find(s.traits.Founder) != nil
	switch {
	case theirs != ours:
		return theirs
	case len(strangers) != len(s.members):
		return len(strangers) > len(s.members)
	}
	return op.WinsTie
}

func (op Merge) checkMember(s *State, m *Member) reason.Reason {
	theirs := &op.Copy.Rules
	switch {
	case s.Find(m.Key) != nil:
		return reason.AlreadyJoined.Because("you are already in this channel")
	case theirs.DeclaresOneChannel() && theirs.UID != s.rules.UID && theirs.Revision <= s.rules.Revision:
		return deleted()
	case theirs.UID != s.rules.UID:
		return s.rules.checkMember(m)
	}
	return reason.Reason{} // an edit removes nobody
}

// adopt takes the winning side's traits and properties, except for the master, who may have yet to arrive.
func (s *State) adopt(op Merge, emit func(Change)) {
	traits := op.Copy.Traits
	traits.Master, traits.Prevailing = s.traits.Master, op.Side
	if s.traits.Prevailing == op.Side {
		// A further node of that side must not undo what has been written since the first.
		traits.Locked = s.traits.Locked
		s.traits = traits
		return
	}
	s.changeAdmission(func() { s.traits = traits }, emit)
	s.replaceProperties(nil, op.Copy.Properties, emit)
}

// displaceFor removes whoever stands in the way of a winner. The first
// `winners` members of the roster are winners themselves, and stay.
func (s *State) displaceFor(winner *Member, winners int, emit func(Change)) {
	isLoser := func(m *Member) bool { return m != nil && slices.Index(s.members, m) >= winners }
	if rival := s.byID[winner.ID]; isLoser(rival) {
		s.expel(rival, idTaken(), emit)
	}
	if rival := s.byName[winner.NameKey]; !winner.AnyName && isLoser(rival) {
		s.expel(rival, nameTaken(), emit)
	}
	s.reservations = slices.DeleteFunc(s.reservations, func(r Reservation) bool { return r.NameKey == winner.NameKey })
	for len(s.members) > winners && !s.allowsSize(len(s.members)+1) {
		s.expel(s.members[len(s.members)-1], s.full(), emit)
	}
}

// demoteMaster makes the master leave and join again as an ordinary member, since
// not every protocol can tell a client that it has lost the role. A resumable
// client can be told, and keeps its place.
func (s *State) demoteMaster(emit func(Change)) {
	master := s.byKey[s.traits.Master]
	if master == nil {
		return
	}
	if master.Resumable() {
		s.traits.Master = 0
		emit(Change{Kind: MasterChanged})
		return
	}
	properties := s.expel(master, Merged(), emit)
	emit(s.seat(len(s.members), master, properties))
}

// Merged is why a member leaves and at once joins again after a split.
func Merged() reason.Reason { return reason.Merged.Because("the channel merged with its other half") }
