package channel

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// SetRules puts new rules in force. An edit removes nobody; the deletion of
// the channel's own resource closes it; a resource that covers it for the first
// time removes those who could not have joined under it.
type SetRules struct {
	Rules Rules
}

func (op SetRules) apply(s *State, emit func(Change)) reason.Reason {
	old := s.rules
	s.changeAdmission(func() { s.rules = op.Rules }, emit)
	if old.UID != s.rules.UID {
		if old.DeclaresOneChannel() {
			s.close(deleted(), emit)
		} else if s.rules.UID != "" {
			s.removeDisallowed(emit)
		}
	}
	if s.MasterRule() == MasterNone && s.traits.Master != 0 {
		s.traits.Master = 0
		emit(Change{Kind: MasterChanged})
	}
	s.chooseMaster(emit)
	return reason.Reason{}
}

// removeDisallowed spares members of a locked channel: locking a running match is
// what that field is for.
func (s *State) removeDisallowed(emit func(Change)) {
	kept := 0
	for _, m := range slices.Clone(s.members) {
		why := s.rules.checkMember(m)
		if why.IsZero() && !s.allowsSize(kept+1) {
			why = s.full()
		}
		switch {
		case why.IsZero():
			kept++
		case s.byKey[m.Key] != nil: // unless the master's removal closed the channel
			s.dismiss([]*Member{m}, why, emit)
		}
	}
}

func deleted() reason.Reason {
	return reason.ChannelClosed.Because("the channel was deleted")
}
