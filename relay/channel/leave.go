package channel

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Leave removes a member.
type Leave struct {
	Peer   PeerKey
	Reason reason.Reason
	// Anywhere also finds the member by its identity. A member's own node never
	// sets it, so that a displaced connection cannot take the member out.
	Anywhere bool `cbor:",omitempty"`
}

func (op Leave) apply(s *State, emit func(Change)) reason.Reason {
	m := s.byKey[op.Peer]
	if op.Anywhere {
		m = s.findIdentity(op.Peer)
	}
	if m == nil {
		return notAMember()
	}
	s.dismiss([]*Member{m}, op.Reason, emit)
	return reason.Reason{}
}

// Kick is the master's removal of another member.
type Kick struct {
	By, Peer PeerKey
}

func (op Kick) apply(s *State, emit func(Change)) reason.Reason {
	if op.By != s.traits.Master {
		return reason.NotMaster.Because("only the channel's master may kick")
	}
	m := s.Find(op.Peer)
	if m == nil {
		return notAMember()
	}
	return Leave{Peer: m.Key, Reason: reason.Kicked.Because("kicked by the channel's master")}.apply(s, emit)
}

// Close removes all members.
type Close struct {
	Reason reason.Reason
}

func (op Close) apply(s *State, emit func(Change)) reason.Reason {
	if !s.Exists() {
		return reason.UnknownChannel.Because("nobody is in the channel")
	}
	s.close(op.Reason, emit)
	return reason.Reason{}
}

func (s *State) close(why reason.Reason, emit func(Change)) {
	if len(s.members) > 0 {
		emit(Change{Kind: Closed, Reason: why})
	}
	s.reset()
}

// DropNode removes the members of a node that is out of reach. It holds the seats of resumable ones.
type DropNode struct {
	Node uint32
}

func (op DropNode) apply(s *State, emit func(Change)) reason.Reason {
	var plain []*Member
	for _, m := range s.where(func(m *Member) bool { return m.IsOn(op.Node) }) {
		if m.Resumable() {
			s.suspend(m, emit)
		} else {
			plain = append(plain, m)
		}
	}
	s.dismiss(plain, nodeLost(), emit)
	return reason.Reason{}
}

// dismiss removes members, and then deals with the master's role, so that it
// does not pass to someone who is about to go as well.
func (s *State) dismiss(members []*Member, why reason.Reason, emit func(Change)) {
	for _, m := range members {
		if m.Key == s.traits.Master && (s.traits.AutoClose || s.rules.CloseWhenMasterLeaves) {
			s.close(reason.MasterLeft.Because("the channel closed when its master left"), emit)
			return
		}
		s.expel(m, why, emit)
	}
	s.chooseMaster(emit)
}

// expel removes a member and nothing more. It returns the member's properties.
func (s *State) expel(m *Member, why reason.Reason, emit func(Change)) property.Map {
	left, properties := s.unseat(m)
	left.Reason = why
	if m.Key == s.traits.Master {
		s.traits.Master = 0
	}
	emit(left)
	return properties
}

// chooseMaster fills a vacant role with the oldest member. It passes over those who are away, unless all are.
func (s *State) chooseMaster(emit func(Change)) {
	if s.MasterRule() != MasterOldest || s.traits.Master != 0 || len(s.members) == 0 {
		return
	}
	present := slices.IndexFunc(s.members, func(m *Member) bool { return !m.Session.Away })
	master := s.members[max(present, 0)]
	s.traits.Master = master.Key
	emit(Change{Kind: MasterChanged, Member: master})
}

func notAMember() reason.Reason {
	return reason.UnknownPeer.Because("no such peer is in the channel")
}

func nodeLost() reason.Reason {
	return reason.NodeLost.Because("the peer's node is out of reach")
}
