package relay

import (
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A TokenVerifier turns a client's token into what it allows.
type TokenVerifier interface {
	// Verify does not block. An error that is a [reason.Reason] keeps its code.
	Verify(token string) (*channel.Grant, error)
}

// An Approver has a say in connects, names and joins.
type Approver interface {
	// Wants reports, without blocking, whether requests of this kind need approval.
	Wants(RequestKind) bool
	// Approve runs on a goroutine of its own, and must bound its own time. Name
	// is the name or the channel that was asked for; a different one rewrites the
	// request. A name returned for a connect becomes the peer's, and is fixed.
	Approve(request RequestKind, peer PeerInfo, name string) (string, reason.Reason)
}

// An Observer hears what happens in a cluster: each event on exactly one node.
// It is called under the same restrictions as a [Session].
type Observer interface {
	// These three come from the peer's own node.
	PeerConnected(PeerInfo)
	PeerDisconnected(PeerInfo, reason.Reason)
	// ServerMessages reports whether anyone is listening.
	ServerMessages(from PeerInfo, blast bool, messages []Message) bool

	// These three come from the channel's owner, in the log's order. Blasts are
	// no part of the log, and come from their sender's node.
	MemberJoined(ChannelName, *channel.Member)
	MemberLeft(ChannelName, *channel.Member, reason.Reason)
	// ChannelMessages has a nil recipient unless the delivery is to one peer.
	ChannelMessages(name ChannelName, d *Delivery, recipient *channel.Member)
}

// A SessionObserver is an [Observer] that also hears of resumable peers. Between
// PeerConnected and PeerDisconnected these may come any number of times, each from any node.
type SessionObserver interface {
	// PeerAway says that the peer has had no connection for a second.
	PeerAway(PeerInfo)
	// PeerResumed says that it has a connection again. That comes from its new node, and
	// a quick move has no PeerAway before it. If a PeerAway turns out to be out of
	// date, the node that gave it says PeerResumed too.
	PeerResumed(PeerInfo)
}

// A ChannelName is a channel's name as it is compared, and as it was first spelled.
type ChannelName struct {
	Key, Name string
}
