package channel

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Options are the rules that a channel's creator chose. They never change.
// Declared [Rules] win wherever they say something, but the lower MaxPeers counts.
type Options struct {
	MaxPeers int        `cbor:",omitempty"` // 0 is no limit
	Master   MasterRule `cbor:",omitempty"`
	Writers  WriterRule `cbor:",omitempty"`
	// Listed are the keys of the properties that channel lists show.
	Listed []string `cbor:",omitempty"`
	// Pool is the folded name of the quick match that the channel belongs to.
	Pool string `cbor:",omitempty"`
	// WaitSeconds is how long the channel lasts each time that it is empty. Only a backend sets it.
	WaitSeconds int `cbor:",omitempty"`
}

// IsDefault reports whether a channel with these options is like one without any.
func (o *Options) IsDefault() bool {
	return o.MaxPeers == 0 && o.Master == MasterCreator && o.Writers <= WritersMembers && len(o.Listed) == 0 && o.Pool == "" && o.WaitSeconds == 0
}

// ParseMasterRule reads a rule as clients and backends spell it.
func ParseMasterRule(word string) (MasterRule, reason.Reason) {
	for rule := MasterCreator; rule <= MasterNone; rule++ {
		if word == rule.Word() {
			return rule, reason.Reason{}
		}
	}
	return 0, reason.InvalidRequest.Because("master must be creator, oldest or none, not %.40q", word)
}

// Word returns the rule as clients and backends spell it.
func (r MasterRule) Word() string { return [...]string{"creator", "oldest", "none"}[r] }

// A WriterRule says who, beside backends, may write a channel's properties.
type WriterRule uint8

// The values cross the cluster's links, so they are append-only.
const (
	// WritersUnset leaves the choice to the channel's creator, and else means WritersMembers.
	WritersUnset WriterRule = iota
	WritersMembers
	WritersMaster
	WritersBackend
)

// ParseWriterRule reads a rule as clients and backends spell it.
func ParseWriterRule(word string) (WriterRule, reason.Reason) {
	for rule := WritersMembers; rule <= WritersBackend; rule++ {
		if word == rule.Word() {
			return rule, reason.Reason{}
		}
	}
	return 0, reason.InvalidRequest.Because("writers must be members, master or backend, not %.40q", word)
}

// Word returns the rule as clients and backends spell it.
func (r WriterRule) Word() string { return [...]string{"", "members", "master", "backend"}[r] }

// Admission is what keeps a further peer out of a channel, whoever has set it.
type Admission struct {
	MaxPeers int // 0 is no limit
	Locked   bool
}

// Options returns what the creator chose.
func (s *State) Options() Options {
	if s.traits.Options == nil {
		return Options{}
	}
	return *s.traits.Options
}

// Waits reports whether a backend has created the channel, so that it lasts a while without members.
func (s *State) Waits() bool { return s.traits.Options != nil && s.traits.Options.WaitSeconds > 0 }

// Exists reports whether the channel has members, or waits for some.
func (s *State) Exists() bool { return len(s.members) > 0 || s.Waits() }

// Admission returns the limit and the lock in force.
func (s *State) Admission() Admission {
	return Admission{MaxPeers: LowerLimit(s.rules.MaxPeers, s.Options().MaxPeers), Locked: s.rules.Locked || s.traits.Locked}
}

// LowerLimit returns the stricter of two limits, of which zero is none.
func LowerLimit(a, b int) int { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// MasterRule returns the rule in force.
func (s *State) MasterRule() MasterRule {
	if s.rules.MasterDeclared || s.rules.Master != MasterCreator {
		return s.rules.Master
	}
	return s.Options().Master
}

// Writers returns the rule in force.
func (s *State) Writers() WriterRule {
	return cmp.Or(s.rules.Writers, s.Options().Writers, WritersMembers)
}

func (s *State) allowsSize(members int) bool {
	limit := s.Admission().MaxPeers
	return limit == 0 || members <= limit
}

func (s *State) full() reason.Reason {
	return reason.ChannelFull.Because("the channel is full (%d peers)", s.Admission().MaxPeers)
}
