package relay

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Session is one client, as its protocol keeps it.
//
// The hub calls it under locks, from any goroutine, and at the same time for
// different channels. So its methods must not block, must not call the hub or
// any method of the [Peer] but ID, Key and Name, and must keep nothing that they
// are handed but a [channel.Member]. A Peer's methods may call them before
// returning, so a session holds no lock of its own while it calls its Peer.
type Session interface {
	Notify(Event)
	Deliver(*Delivery)
	// Resume says that [Peer.Ready] was false and may now be true.
	Resume()
	// Disconnect asks the session to tell its client why and to close. It calls
	// [Peer.Close] in due course.
	Disconnect(why reason.Reason)
}

// A ChannelID is what this node's clients call a channel. Zero is none.
type ChannelID uint16

// A Channel is a channel as this node's clients know it.
type Channel struct {
	ID   ChannelID
	Name string
}

// An Event is something that a client must be told. It is a value of one of the types below.
type Event interface{ isEvent() }

type (
	// Connected answers [Peer.Connect].
	Connected struct{ ID uint16 }

	// TokenAccepted answers [Peer.SetToken]. Name is the name that the token fixes, if any.
	TokenAccepted struct{ Name string }

	// Named answers [Peer.SetName]. Name may differ from the one asked for.
	Named struct{ Name string }

	// Joined precedes everything else about a channel. Unless Asked, it answers
	// no request: a backend or a merge has seated the peer.
	Joined struct {
		Channel Channel
		Self    *channel.Member
		// Members are in join order, and include Self.
		Members []*channel.Member
		Master  channel.PeerKey
		Asked   bool
	}

	// Left follows everything else about a channel. If Asked, it answers [Peer.Leave].
	Left struct {
		Channel Channel
		Reason  reason.Reason
		Asked   bool
	}

	// Kicked answers [Peer.Kick].
	Kicked struct{}

	// Listed answers [Peer.List].
	Listed struct{ Channels []Listing }

	// Refused answers any request. Name and Channel are as the request gave them.
	Refused struct {
		Request RequestKind
		Name    string
		Channel ChannelID
		Reason  reason.Reason
	}

	// PeerJoined precedes everything else from a member.
	PeerJoined struct {
		Channel  Channel
		Member   *channel.Member
		IsMaster bool
	}

	// PeerRenamed gives another member's new name.
	PeerRenamed struct {
		Channel  Channel
		Member   *channel.Member
		IsMaster bool
	}

	// PeerLeft follows everything else from a member.
	PeerLeft struct {
		Channel Channel
		Member  *channel.Member
		Reason  reason.Reason
	}

	// MasterChanged names the member that has become the master, or with nil, says that there is none.
	MasterChanged struct {
		Channel Channel
		Master  *channel.Member
		// Previous is set if the former master stays in the channel.
		Previous *channel.Member
	}
)

// These events are for peers that have asked for them; see [Peer.HearState].
type (
	// ChannelState comes just before [Joined]. It also comes alone, and then replaces what the client knows.
	ChannelState struct {
		// RequestID is set if the event answers a request.
		RequestID uint64
		Channel   Channel
		channel.View
	}

	// PeerJoining comes just before the [PeerJoined] of a member that has properties.
	PeerJoining struct {
		Channel Channel
		Peer    uint16
		// Properties is a JSON object.
		Properties []byte
	}

	// PropertiesChanged tells of a write to a member's properties, or with a zero Peer, to the channel's.
	PropertiesChanged struct {
		Channel Channel
		// By is zero for a backend or the relay.
		Peer, By uint16
		// Changes is a JSON object, in which null deletes a key.
		Changes []byte
	}

	// LockChanged says that the channel has been locked or unlocked.
	LockChanged struct {
		Channel Channel
		Locked  bool
	}

	// MaxPeersChanged gives the channel's new limit.
	MaxPeersChanged struct {
		Channel  Channel
		MaxPeers int
	}

	// Answered ends a request that has an id, with a Reason if it was refused. Channel
	// is set if the answer has its place in that channel's order, and is replayed with it.
	Answered struct {
		RequestID uint64
		Channel   Channel
		Reason    reason.Reason
	}

	// Time answers [Peer.TellTime].
	Time struct {
		RequestID uint64
		Now       time.Time
	}

	// Found answers [Peer.Search]. Next is set if another page follows.
	Found struct {
		RequestID uint64
		Channels  []SearchResult
		Next      string
	}
)

// These events are for peers that resume, but for the last two; see [Peer.HearAway].
type (
	// TicketIssued gives the client the ticket for [Peer.ResumeSession], in place of any earlier one.
	TicketIssued struct {
		Ticket string
		// Window is how long the session is held without a connection.
		Window time.Duration
	}

	// ResumptionOff says that the peer is a plain one, from the start or from now on.
	ResumptionOff struct{ Reason reason.Reason }

	// Seated comes first for each channel of a connection. With a Mark, [Joined]
	// follows it. Without one, the client's own position holds, and what it lacks follows.
	Seated struct {
		Channel    Channel
		Seat, Mark string
		// Taken counts the client's messages that it must not send again.
		Taken uint64
		// Missed says that a resumed client cannot be shown all that it lacks.
		Missed bool
		// Diverged says that it has missed because the cluster was split.
		Diverged bool
		// Away lists the members of the Joined that are away.
		Away []uint16
	}

	// Marked gives the client a new mark to count from, and to pass to [Peer.Acknowledge].
	Marked struct {
		Channel Channel
		Mark    string
		Taken   uint64
	}

	// Resumed answers [Peer.ResumeSession].
	Resumed struct{}

	// MoveAsked asks the client to resume on another node: at one of the URLs, or without any, through the load balancer.
	MoveAsked struct{ To []string }

	// PeerAway says that a member has been without a connection for a second. It keeps its seat.
	PeerAway struct {
		Channel Channel
		Member  *channel.Member
	}

	// PeerBack follows PeerAway when the member has resumed.
	PeerBack struct {
		Channel Channel
		Member  *channel.Member
	}
)

// A Listing is one line of the channel list.
type Listing struct {
	Name  string
	Peers int
}

func (Connected) isEvent()     {}
func (TokenAccepted) isEvent() {}
func (Named) isEvent()         {}
func (Joined) isEvent()        {}
func (Left) isEvent()          {}
func (Kicked) isEvent()        {}
func (Listed) isEvent()        {}
func (Refused) isEvent()       {}
func (PeerJoined) isEvent()    {}
func (PeerRenamed) isEvent()   {}
func (PeerLeft) isEvent()      {}
func (MasterChanged) isEvent() {}
func (TicketIssued) isEvent()  {}
func (ResumptionOff) isEvent() {}
func (Seated) isEvent()        {}
func (Marked) isEvent()        {}
func (Resumed) isEvent()       {}
func (MoveAsked) isEvent()     {}
func (PeerAway) isEvent()      {}
func (PeerBack) isEvent()      {}

func (ChannelState) isEvent()      {}
func (PeerJoining) isEvent()       {}
func (PropertiesChanged) isEvent() {}
func (LockChanged) isEvent()       {}
func (MaxPeersChanged) isEvent()   {}
func (Answered) isEvent()          {}
func (Time) isEvent()              {}
func (Found) isEvent()             {}
