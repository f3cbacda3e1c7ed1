package channel

import "github.com/bobbin-relay/bobbin/relay/reason"

// Join adds a member, and creates the channel if it is the first. A resumed
// client repeats a join whose answer it has not had, and then this is a [Move].
type Join struct {
	Member Member
	// ChannelName, Hidden and AutoClose count only if the join creates the channel.
	ChannelName       string
	Hidden, AutoClose bool
	// NotAdmitted is why the peer's token does not cover the channel, if it does not.
	NotAdmitted reason.Reason
	// Forced is a backend's join, which needs no token and passes a lock.
	Forced bool
}

func (op Join) apply(s *State, emit func(Change)) reason.Reason {
	if op.Member.Supersedes(s.byID[op.Member.ID]) {
		return Move{Member: op.Member}.apply(s, emit)
	}
	if refusal := s.checkJoin(op); !refusal.IsZero() {
		return refusal
	}
	member, refusal := s.admit(op.Member)
	if !refusal.IsZero() {
		return refusal
	}
	if len(s.members) == 0 {
		s.create(op)
	}
	s.insert(len(s.members), member)
	emit(Change{Kind: Joined, Member: member})
	return reason.Reason{}
}

// checkJoin applies the rules that do not depend on who else is there.
func (s *State) checkJoin(op Join) reason.Reason {
	switch {
	case s.byKey[op.Member.Key] != nil:
		return reason.AlreadyJoined.Because("you are already in this channel")
	case s.rules.Forbidden:
		return reason.ChannelUndeclared.Because("this server has no such channel")
	case s.rules.RequireToken && !op.Member.Admitted && !op.NotAdmitted.IsZero():
		return op.NotAdmitted
	case s.rules.Locked && !op.Forced:
		return reason.ChannelLocked.Because("the channel is locked")
	}
	return s.rules.checkMember(&op.Member)
}

// checkMember applies the rules that a member must meet however it came in.
func (r *Rules) checkMember(m *Member) reason.Reason {
	switch {
	case !r.allows(m.Protocol):
		return reason.ProtocolNotAllowed.Because("the channel is not open to %s clients", m.Protocol)
	case r.RequireToken && !m.Admitted:
		return reason.TokenMissing.Because("the channel needs a token")
	}
	return reason.Reason{}
}

// admit returns m as it would stand in the roster, or why it cannot.
func (s *State) admit(m Member) (*Member, reason.Reason) {
	if !s.rules.allowsSize(len(s.members) + 1) {
		return nil, s.rules.full()
	}
	if s.byID[m.ID] != nil {
		return nil, idTaken()
	}
	named := m
	for n := 2; s.nameIsTaken(named.NameKey, m.Key); n++ {
		if !m.AnyName {
			return nil, nameTaken()
		}
		named = m.withSuffix(n)
	}
	return &named, reason.Reason{}
}

func (s *State) create(op Join) {
	s.traits = Traits{Name: op.ChannelName, Hidden: op.Hidden, AutoClose: op.AutoClose}
	if s.rules.DeclaresOneChannel() {
		// The resource decides, not whoever happens to come first.
		s.traits = Traits{Name: s.rules.Name}
	}
	if s.rules.Master != MasterNone {
		s.traits.Master, s.traits.Founder = op.Member.Key, op.Member.Key
	}
}

func (r *Rules) full() reason.Reason {
	return reason.ChannelFull.Because("the channel is full (%d peers)", r.MaxPeers)
}

func nameTaken() reason.Reason {
	return reason.NameTaken.Because("the name is already taken in the channel")
}

func idTaken() reason.Reason {
	return reason.IDTaken.Because("another peer in the channel has your id; connect again")
}
