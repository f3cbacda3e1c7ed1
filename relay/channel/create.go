package channel

import (
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Create is a backend's creation of a channel, which then waits for its members.
type Create struct {
	Name                      string
	Hidden, AutoClose, Locked bool
	// Options must have WaitSeconds.
	Options    Options
	Properties property.Map
}

func (op Create) apply(s *State, emit func(Change)) reason.Reason {
	if s.Exists() {
		return exists()
	}
	s.create(Traits{Name: op.Name, Hidden: op.Hidden, AutoClose: op.AutoClose, Locked: op.Locked, Options: &op.Options}, op.Properties)
	emit(Change{Kind: Created})
	return reason.Reason{}
}

func (s *State) create(traits Traits, properties property.Map) {
	if s.rules.DeclaresOneChannel() {
		// The resource decides, not whoever happens to come first.
		traits.Name = s.rules.Name
		traits.Hidden, traits.AutoClose = false, false
	}
	s.traits = traits
	s.writeChannel(properties)
}

// Expire ends a channel that has waited empty for long enough.
type Expire struct{}

func (Expire) apply(s *State, _ func(Change)) reason.Reason {
	if len(s.members) == 0 {
		s.reset()
	}
	return reason.Reason{}
}

// reset forgets the channel, so that the next member creates it anew.
func (s *State) reset() { *s = State{rules: s.rules} }

func exists() reason.Reason {
	return reason.ChannelExists.Because("a channel of that name exists already")
}

func noSuchChannel() reason.Reason {
	return reason.UnknownChannel.Because("there is no such channel")
}
