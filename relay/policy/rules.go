package policy

import (
	"cmp"
	"maps"
	"slices"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// A Claim is what a RelayChannel stands for. Only one with each Claim is in force.
type Claim struct {
	// Key is the folded name.
	Key    string
	Prefix bool
}

// ClaimOf returns what a resource stands for.
func ClaimOf(r *v1alpha1.RelayChannel) Claim {
	return Claim{Key: channel.Fold(r.ChannelName()), Prefix: r.Spec.Prefix}
}

// ByPrecedence orders resources so that of those with one [Claim], the first is
// in force: the oldest, and within one second, the first by name.
func ByPrecedence(a, b *v1alpha1.RelayChannel) int {
	return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
}

// newCatalog sorts resources in place.
func newCatalog(revision uint64, resources []*v1alpha1.RelayChannel) *channel.Catalog {
	slices.SortFunc(resources, ByPrecedence)
	declared := make([]channel.Rules, len(resources))
	for i, resource := range resources {
		declared[i] = rulesOf(resource)
	}
	return channel.NewCatalog(revision, declared)
}

func rulesOf(r *v1alpha1.RelayChannel) channel.Rules {
	spec := &r.Spec
	rules := channel.Rules{
		UID: string(r.UID), Generation: r.Generation, Name: r.ChannelName(), Prefix: spec.Prefix,
		MaxPeers: int(spec.MaxPeers), Hidden: spec.Hidden, Locked: spec.Locked, RequireToken: spec.RequireToken,
		Master: masterRule(spec.Master), MasterDeclared: spec.Master != "", CloseWhenMasterLeaves: spec.CloseWhenMasterLeaves,
		MessagesPerSecond: int(spec.MessagesPerSecond), ResumeSeconds: resumeSeconds(spec.ResumeSeconds), Writers: writers(spec.PropertyWriters),
	}
	if spec.MaxMessageBytes != nil {
		rules.MaxMessageBytes = int(spec.MaxMessageBytes.Value())
	}
	for _, name := range spec.Protocols {
		rules.Protocols = append(rules.Protocols, protocol(name))
	}
	for _, topic := range slices.Sorted(maps.Keys(spec.Topics)) {
		rules.Topics = append(rules.Topics, channel.Topic{Name: topic, Subchannel: uint8(spec.Topics[topic])})
	}
	return rules
}

// resumeSeconds converts to [channel.Rules], where 0 means unset.
func resumeSeconds(seconds *int32) int {
	switch {
	case seconds == nil:
		return 0
	case *seconds == 0:
		return -1
	}
	return int(*seconds)
}

func masterRule(master v1alpha1.Master) channel.MasterRule {
	switch master {
	case v1alpha1.MasterOldest:
		return channel.MasterOldest
	case v1alpha1.MasterNone:
		return channel.MasterNone
	}
	return channel.MasterCreator
}

func writers(declared v1alpha1.PropertyWriters) channel.WriterRule {
	switch declared {
	case "":
		return channel.WritersUnset
	case v1alpha1.PropertyWritersMembers:
		return channel.WritersMembers
	case v1alpha1.PropertyWritersMaster:
		return channel.WritersMaster
	}
	// A newer release's value counts as the strictest.
	return channel.WritersBackend
}

func protocol(name v1alpha1.Protocol) channel.Protocol {
	switch name {
	case v1alpha1.ProtocolLacewing:
		return channel.Lacewing
	case v1alpha1.ProtocolCWDTP:
		return channel.CWDTP
	case v1alpha1.ProtocolMessenger:
		return channel.Messenger
	case v1alpha1.ProtocolSockety:
		return channel.Sockety
	case v1alpha1.ProtocolTelehash:
		return channel.Telehash
	}
	// A newer release's protocol matches no client here. Leaving it out could empty the list, which allows all.
	return channel.Server
}
