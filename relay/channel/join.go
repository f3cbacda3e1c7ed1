package channel

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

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
	// Setup is nil for a join as the protocols themselves know it.
	Setup *Setup `cbor:",omitempty"`
}

// A Setup is what a [Join] may ask for beside a seat.
type Setup struct {
	// Existing refuses to create the channel, and New refuses to enter one that exists.
	Existing, New bool `cbor:",omitempty"`
	// Matched refuses to enter a channel that is not in the pool of Options.
	Matched bool `cbor:",omitempty"`
	// Options and Properties count only if the join creates the channel.
	Options    *Options     `cbor:",omitempty"`
	Properties property.Map `cbor:",omitempty"`
	// Mine are the member's own properties.
	Mine property.Map `cbor:",omitempty"`
}

func (setup *Setup) check(s *State) reason.Reason {
	there := s.Exists() || s.rules.DeclaresOneChannel()
	inOtherPool := setup.Matched && setup.Options.Pool != s.Options().Pool
	switch {
	case setup.Existing && !there:
		return noSuchChannel()
	case there && (setup.New || inOtherPool):
		return exists()
	}
	return reason.Reason{}
}

func (op Join) apply(s *State, emit func(Change)) reason.Reason {
	if op.Member.Supersedes(s.byID[op.Member.ID]) {
		return Move{Member: op.Member}.apply(s, emit)
	}
	var setup Setup
	if op.Setup != nil {
		setup = *op.Setup
	}
	if refusal := cmp.Or(setup.check(s), s.checkJoin(op)); !refusal.IsZero() {
		return refusal
	}
	member, refusal := s.admit(op.Member)
	if !refusal.IsZero() {
		return refusal
	}
	if !s.Exists() {
		s.create(Traits{Name: op.ChannelName, Hidden: op.Hidden, AutoClose: op.AutoClose, Options: setup.Options}, setup.Properties)
	}
	if len(s.members) == 0 && s.MasterRule() != MasterNone {
		s.traits.Master, s.traits.Founder = member.Key, member.Key
	}
	emit(s.seat(len(s.members), member, setup.Mine))
	return reason.Reason{}
}

// checkJoin applies the rules that do not depend on who else is there.
func (s *State) checkJoin(op Join) reason.Reason {
	switch {
	case s.byKey[op.Member.Key] != nil:
		return reason.AlreadyJoined.Because("you are already in this channel")
	case s.rules.Forbidden && !s.Waits():
		return reason.ChannelUndeclared.Because("this server has no such channel")
	case s.rules.RequireToken && !op.Member.Admitted && !op.NotAdmitted.IsZero():
		return op.NotAdmitted
	case s.Admission().Locked && !op.Forced:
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
	if !s.allowsSize(len(s.members) + 1) {
		return nil, s.full()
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

func nameTaken() reason.Reason {
	return reason.NameTaken.Because("the name is already taken in the channel")
}

func idTaken() reason.Reason {
	return reason.IDTaken.Because("another peer in the channel has your id; connect again")
}
