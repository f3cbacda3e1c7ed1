package channel

import (
	"reflect"
	"slices"
	"strconv"
)

// A MasterRule says who is a channel's master.
type MasterRule uint8

// The values cross the cluster's links, so they are append-only.
const (
	// MasterCreator makes the first member the master, and nobody after it.
	MasterCreator MasterRule = iota
	// MasterOldest passes the role to the longest-standing member.
	MasterOldest
	// MasterNone leaves the channel without a master.
	MasterNone
)

// A Topic pairs the name that some protocols give a message with the number that Lacewing gives it.
type Topic struct {
	Name       string
	Subchannel uint8
}

// Rules are what a RelayChannel declares. The zero Rules allow everything.
type Rules struct {
	// UID and Generation identify the declaring resource and its version. UID
	// is empty for a channel that nothing declares.
	UID        string
	Generation int64
	// Revision is that of the [Catalog] that these rules were looked up in.
	Revision uint64

	// Name is the channel's name, or with Prefix the start of many channels' names.
	Name   string
	Prefix bool

	MaxPeers              int // 0 is no limit
	Hidden                bool
	Locked                bool
	Master                MasterRule
	CloseWhenMasterLeaves bool
	Protocols             []Protocol // empty allows all
	RequireToken          bool
	MaxMessageBytes       int     // 0 is no limit
	MessagesPerSecond     int     // per peer; 0 is no limit
	Topics                []Topic // sorted by name

	// MasterDeclared says that Master was set, and is not the default that a creator may override.
	MasterDeclared bool       `cbor:",omitempty"`
	Writers        WriterRule `cbor:",omitempty"`

	// ResumeSeconds shortens the time for which the seat of an absent player is
	// held. Zero is unset, and -1 holds no seat. Only the channel's owner acts on
	// it, from its own catalog, so it stays out of the log.
	ResumeSeconds int `cbor:"-"`

	// Forbidden refuses every join: the relay serves declared channels only.
	Forbidden bool
}

// DeclaresOneChannel reports whether a resource stands for exactly this channel.
func (r *Rules) DeclaresOneChannel() bool { return r.UID != "" && !r.Prefix }

// Supersedes reports whether r should replace the rules in force. An owner
// whose catalog lags behind its predecessor's must not undo an edit, nor take a
// resource that it has yet to see for a deleted one.
func (r Rules) Supersedes(current Rules) bool {
	if r.Revision < current.Revision {
		return false
	}
	return !reflect.DeepEqual(r.content(), current.content())
}

func (r Rules) content() Rules {
	r.Revision = 0
	r.ResumeSeconds = 0
	if len(r.Protocols) == 0 {
		r.Protocols = nil
	}
	if len(r.Topics) == 0 {
		r.Topics = nil
	}
	return r
}

// Subchannel returns the subchannel on which a topic arrives.
func (r *Rules) Subchannel(topic string) uint8 {
	for _, t := range r.Topics {
		if t.Name == topic {
			return t.Subchannel
		}
	}
	if n, err := strconv.ParseUint(topic, 10, 8); err == nil && strconv.FormatUint(n, 10) == topic {
		return uint8(n)
	}
	return 0
}

// Topic returns the topic under which a subchannel arrives.
func (r *Rules) Topic(subchannel uint8) string {
	for _, t := range r.Topics {
		if t.Subchannel == subchannel {
			return t.Name
		}
	}
	return strconv.Itoa(int(subchannel))
}

func (r *Rules) allows(p Protocol) bool {
	return len(r.Protocols) == 0 || slices.Contains(r.Protocols, p)
}
