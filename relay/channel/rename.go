package channel

import "github.com/bobbin-relay/bobbin/relay/reason"

// A peer has one name in all its channels, and they have different owners. So
// a rename first reserves the name in each, then sends each Rename or Release.

// Reserve holds a name for a member.
type Reserve Reservation

func (op Reserve) apply(s *State, _ func(Change)) reason.Reason {
	if s.byKey[op.Peer] == nil {
		return notAMember()
	}
	if s.nameIsTaken(op.NameKey, op.Peer) {
		return nameTaken()
	}
	s.unreserve(op.Peer)
	s.reservations = append(s.reservations, Reservation(op))
	return reason.Reason{}
}

// Release gives up a member's reservation.
type Release struct {
	Peer PeerKey
}

func (op Release) apply(s *State, _ func(Change)) reason.Reason {
	s.unreserve(op.Peer)
	return reason.Reason{}
}

// Rename gives a member the name that it reserved.
type Rename struct {
	Peer          PeerKey
	Name, NameKey string
}

func (op Rename) apply(s *State, emit func(Change)) reason.Reason {
	old := s.byKey[op.Peer]
	if old == nil {
		return notAMember()
	}
	if s.nameIsTaken(op.NameKey, op.Peer) {
		// A merge voided the reservation, and the peer already bears the name.
		s.dismiss([]*Member{old}, nameTaken(), emit)
		return nameTaken()
	}
	renamed := *old
	renamed.Name, renamed.NameKey = op.Name, op.NameKey
	s.unreserve(old.Key)
	s.replace(old, &renamed)
	emit(Change{Kind: Renamed, Member: &renamed, Previous: old})
	return reason.Reason{}
}
