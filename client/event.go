package client

// An Event is one of the types that follow. Use a type switch.
type Event interface{ event() }

// Received is a message.
type Received struct {
	Message
	// Channel is nil for a message from the server to this client alone.
	Channel *Channel
	// From is the sender, unless FromServer is set.
	From       Peer
	FromServer bool
	// Private is set if a peer sent it to this client and not to the channel.
	Private bool
	Blast   bool
}

// Joined precedes all else about a channel, whether the client asked to join,
// a backend seated it, or it has returned after reconnecting. In the last case, events
// follow for the properties, lock and limit that differ from what the client knew.
type Joined struct {
	Channel *Channel
	// Peers are the other members at that moment, in the order they joined.
	Peers []Peer
}

// Left is the last event about a channel.
type Left struct {
	Channel *Channel
	// Reason is zero if the client asked to leave, or the relay gave none.
	Reason Reason
}

// PeerJoined precedes all else about a peer.
type PeerJoined struct {
	Channel *Channel
	Peer    Peer
}

// PeerRenamed says that a peer has taken another name.
type PeerRenamed struct {
	Channel *Channel
	Peer    Peer
	OldName string
}

// PeerLeft is the last event about a peer.
type PeerLeft struct {
	Channel *Channel
	Peer    Peer
}

// PeerAway says that a peer has been without a connection for a second. It keeps
// its seat, and gets what is sent meanwhile. [PeerBack] or [PeerLeft] follows.
type PeerAway struct {
	Channel *Channel
	Peer    Peer
}

// PeerBack says that a peer who was away has resumed.
type PeerBack struct {
	Channel *Channel
	Peer    Peer
}

// MasterChanged names a channel's new master, who may be this client.
type MasterChanged struct {
	Channel *Channel
	// Master is the zero Peer if there is none.
	Master Peer
}

// PropertiesChanged tells of a write to a channel's properties, this client's own writes
// included. After a gap, a merge or a rejoin, one such event has all the differences.
type PropertiesChanged struct {
	Channel *Channel
	// Changes has nil for a key that was deleted.
	Changes Properties
	// By is the zero Peer if the writer is a backend or the relay, or is not known.
	By Peer
}

// PeerPropertiesChanged is [PropertiesChanged] for a member's own properties.
type PeerPropertiesChanged struct {
	Channel *Channel
	// Peer may be this client. It has the properties after the change.
	Peer    Peer
	Changes Properties
	By      Peer
}

// LockChanged says that a channel was locked or unlocked.
type LockChanged struct {
	Channel *Channel
	Locked  bool
}

// MaxPeersChanged gives a channel's new limit, or 0 for none.
type MaxPeersChanged struct {
	Channel  *Channel
	MaxPeers int
}

// Refused tells of something that has no answer of its own and that the relay did not do.
type Refused struct {
	// Request is "kick" or "send".
	Request string
	// Channel is nil if the relay named none.
	Channel *Channel
	Reason  Reason
}

// Interrupted says that the client is taking its session to another connection.
// Meanwhile messages and requests queue, and blasts are dropped. [Resumed]
// follows, or [Disconnected] if the session is gone.
type Interrupted struct{ Err error }

// Resumed says that the session goes on, with the same id, channels and peers.
type Resumed struct {
	// Addr is the address that answered, as the game or the relay gave it.
	Addr string
	// Missed are the channels in which more happened than the relay keeps. Messages
	// to this client were lost there. Events have brought their rosters and properties up to date.
	Missed []*Channel
}

// Disconnected says that the session is lost and the client is starting
// anew. Messages sent to its channels meanwhile do not reach it.
type Disconnected struct {
	Err error
	// Unconfirmed counts the reliable messages that were still queued, or that a resumable
	// session had sent and the relay had not confirmed. They are not sent again.
	Unconfirmed int
}

// Reconnected follows a [Joined] or a [Left] for each channel that the client was in.
type Reconnected struct {
	// Addr is the address that answered, as it was given.
	Addr string
}

// An eventList is the events of one change. The game gets them one by one.
type eventList []Event

// add passes over nil.
func (l *eventList) add(event Event) {
	if event != nil {
		*l = append(*l, event)
	}
}

func (eventList) event()             {}
func (Received) event()              {}
func (Joined) event()                {}
func (Left) event()                  {}
func (PeerJoined) event()            {}
func (PeerRenamed) event()           {}
func (PeerLeft) event()              {}
func (MasterChanged) event()         {}
func (Refused) event()               {}
func (Disconnected) event()          {}
func (Reconnected) event()           {}
func (PeerAway) event()              {}
func (PeerBack) event()              {}
func (Interrupted) event()           {}
func (Resumed) event()               {}
func (PropertiesChanged) event()     {}
func (PeerPropertiesChanged) event() {}
func (LockChanged) event()           {}
func (MaxPeersChanged) event()       {}
