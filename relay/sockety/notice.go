package sockety

import (
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// The actions that the relay sends. All but messageNotice have JSON as their payload.
const (
	messageNotice     = "relay.message"
	errorNotice       = "relay.error"
	abortedNotice     = "relay.aborted"
	closingNotice     = "relay.closing"
	joinedNotice      = "relay.joined"
	leftNotice        = "relay.left"
	peerJoinedNotice  = "relay.peer-joined"
	peerRenamedNotice = "relay.peer-renamed"
	peerLeftNotice    = "relay.peer-left"
	masterNotice      = "relay.master"
)

// A notice has the fields of all notices. Each leaves out those that it lacks.
type notice struct {
	ID      string      `json:"id,omitzero"`
	Action  string      `json:"action,omitzero"`
	Channel string      `json:"channel,omitzero"`
	Peer    *peerInfo   `json:"peer,omitzero"`
	Peers   []*peerInfo `json:"peers,omitzero"`
	Master  *peerInfo   `json:"master,omitzero"`
	Code    reason.Code `json:"code,omitzero"`
	Reason  string      `json:"reason,omitzero"`
}

type peerInfo struct {
	ID   uint16 `json:"id"`
	Name string `json:"name"`
}

type channelInfo struct {
	Name  string `json:"name"`
	Peers int    `json:"peers"`
}

func describePeer(m *channel.Member) *peerInfo {
	if m == nil {
		return nil
	}
	return &peerInfo{ID: m.ID, Name: channel.UTF8(m.Name)}
}

func describePeers(members []*channel.Member) []*peerInfo {
	peers := make([]*peerInfo, len(members))
	for i, m := range members {
		peers[i] = describePeer(m)
	}
	return peers
}

func describeChannels(listings []relay.Listing) []channelInfo {
	channels := make([]channelInfo, len(listings))
	for i, l := range listings {
		channels[i] = channelInfo{Name: channel.UTF8(l.Name), Peers: l.Peers}
	}
	return channels
}

func about(c relay.Channel, m *channel.Member) notice {
	return notice{Channel: channel.UTF8(c.Name), Peer: describePeer(m)}
}

func (n notice) because(why reason.Reason) notice {
	n.Code, n.Reason = why.Code, why.Text
	return n
}

// rosterNotice returns no name for an event that is not about a roster.
func rosterNotice(event relay.Event) (name string, n notice) {
	switch e := event.(type) {
	case relay.Joined:
		n = about(e.Channel, e.Self)
		n.Peers = describePeers(e.Members)
		for _, m := range e.Members {
			if m.Key == e.Master {
				n.Master = describePeer(m)
			}
		}
		return joinedNotice, n
	case relay.Left:
		return leftNotice, about(e.Channel, nil).because(e.Reason)
	case relay.PeerJoined:
		if n = about(e.Channel, e.Member); e.IsMaster {
			n.Master = n.Peer
		}
		return peerJoinedNotice, n
	case relay.PeerRenamed:
		return peerRenamedNotice, about(e.Channel, e.Member)
	case relay.PeerLeft:
		return peerLeftNotice, about(e.Channel, e.Member).because(e.Reason)
	case relay.MasterChanged:
		n = about(e.Channel, nil)
		n.Master = describePeer(e.Master)
		return masterNotice, n
	}
	return "", n
}

func encodeNotice(name string, body any) []byte {
	return appendJSON(nil, packet.Header{Action: name}, body)
}

func appendJSON(dst []byte, h packet.Header, body any) []byte {
	payload, _ := json.Marshal(body) // the types above always have an encoding
	h.ID = packet.NewID()
	return packet.AppendWhole(dst, h, payload)
}
