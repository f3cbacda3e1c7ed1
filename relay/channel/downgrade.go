package channel

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Downgrade makes the channel one that a release of link version 1 can run.
// Offline members leave, connected ones stay as plain members, and properties,
// options and the master's lock are given up. It is never an entry: each node
// applies it at the first entry of the older version.
type Downgrade struct{}

func (Downgrade) apply(s *State, emit func(Change)) reason.Reason {
	offline := s.where(func(m *Member) bool { return m.Session.Offline })
	s.dismiss(offline, SeatNotHeld(), emit)
	for _, m := range s.members {
		s.replaceProperties(m, nil, emit)
	}
	s.replaceProperties(nil, nil, emit)
	s.changeAdmission(func() { s.traits.Options, s.traits.Locked = nil, false }, emit)
	s.rules = s.rules.Downgraded()
	for _, m := range s.where((*Member).Resumable) {
		plain := *m
		plain.Session = Session{}
		s.replace(m, &plain)
	}
	return reason.Reason{}
}

// NeedsDowngrade reports whether the state has anything that link version 1 lacks.
func (s *State) NeedsDowngrade() bool {
	return s.traits.Options != nil || s.traits.Locked || s.stores.memory > 0 || s.rules.NeedsDowngrade() ||
		slices.ContainsFunc(s.members, (*Member).Resumable)
}

// NeedsDowngrade reports whether the rules have a field that link version 1 lacks.
func (r *Rules) NeedsDowngrade() bool { return r.Writers != WritersUnset || r.MasterDeclared }

// Downgraded returns the rules without those fields. They matter only to options and properties.
func (r Rules) Downgraded() Rules {
	r.Writers, r.MasterDeclared = WritersUnset, false
	return r
}

// SeatNotHeld is why a resumable member leaves when it has no connection and an older release comes.
func SeatNotHeld() reason.Reason {
	return reason.Upgrading.Because("the seat cannot be held while an older release is in the cluster")
}
