package notice

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Kind names a notice, without a protocol's prefix.
type Kind string

// The kinds of [Roster].
const (
	Joined      Kind = "joined"
	Left        Kind = "left"
	PeerJoined  Kind = "peer-joined"
	PeerRenamed Kind = "peer-renamed"
	PeerLeft    Kind = "peer-left"
	Master      Kind = "master"
)

// A Peer is a member as notices show it.
type Peer struct {
	ID   uint16 `json:"id"`
	Name string `json:"name"`
}

// PeerOf describes a member, and returns nil for nil.
func PeerOf(m *channel.Member) *Peer {
	if m == nil {
		return nil
	}
	return &Peer{ID: m.ID, Name: channel.UTF8(m.Name)}
}

// PeersOf describes members. The result is never nil, so its JSON is an array.
func PeersOf(members []*channel.Member) []*Peer {
	peers := make([]*Peer, len(members))
	for i, m := range members {
		peers[i] = PeerOf(m)
	}
	return peers
}

// A Listing is a channel as the channel list shows it.
type Listing struct {
	Name  string `json:"name"`
	Peers int    `json:"peers"`
}

// ListingsOf describes the channel list. The result is never nil, so its JSON is an array.
func ListingsOf(e relay.Listed) []Listing {
	listings := make([]Listing, len(e.Channels))
	for i, c := range e.Channels {
		listings[i] = Listing{Name: channel.UTF8(c.Name), Peers: c.Peers}
	}
	return listings
}

// A Roster is a change in who is in a channel, or in who is its master.
type Roster struct {
	Kind      Kind
	ChannelID relay.ChannelID
	Channel   string
	// Peer is the member that joined, left or was renamed. In Joined it is the client itself.
	Peer *Peer
	// Peers lists all members, in Joined only.
	Peers []*Peer
	// Master is set in Joined and Master if the channel has one, and in
	// PeerJoined if it is the new member.
	Master *Peer
	// Reason is set in Left and PeerLeft.
	Reason reason.Reason
}

// RosterOf describes an event. The Kind is empty if the event is not a roster change.
func RosterOf(event relay.Event) Roster {
	var r Roster
	switch e := event.(type) {
	case relay.Joined:
		r = newRoster(Joined, e.Channel, e.Self)
		r.Peers = PeersOf(e.Members)
		for i, m := range e.Members {
			if m.Key == e.Master {
				r.Master = r.Peers[i]
			}
		}
	case relay.Left:
		r = newRoster(Left, e.Channel, nil)
		r.Reason = e.Reason
	case relay.PeerJoined:
		r = newRoster(PeerJoined, e.Channel, e.Member)
		if e.IsMaster {
			r.Master = r.Peer
		}
	case relay.PeerRenamed:
		r = newRoster(PeerRenamed, e.Channel, e.Member)
	case relay.PeerLeft:
		r = newRoster(PeerLeft, e.Channel, e.Member)
		r.Reason = e.Reason
	case relay.MasterChanged:
		r = newRoster(Master, e.Channel, nil)
		r.Master = PeerOf(e.Master)
	}
	return r
}

func newRoster(kind Kind, c relay.Channel, m *channel.Member) Roster {
	return Roster{Kind: kind, ChannelID: c.ID, Channel: channel.UTF8(c.Name), Peer: PeerOf(m)}
}
