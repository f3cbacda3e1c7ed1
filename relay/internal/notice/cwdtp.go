package notice

import (
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// An Object is the body of a notice whose keys are sent in sorted order.
type Object = map[string]any

// CWDTP is a notice as an event with one argument.
type CWDTP struct {
	Event    string
	Argument Object
}

// Because adds a reason to the notice's argument.
func (n CWDTP) Because(why reason.Reason) CWDTP {
	n.Argument["code"] = why.Code
	n.Argument["reason"] = channel.UTF8(why.Error())
	return n
}

// CWDTP spells a roster change.
func (r Roster) CWDTP() CWDTP {
	body := Object{"channel": r.Channel}
	n := CWDTP{Event: "relay::" + string(r.Kind), Argument: body}
	switch r.Kind {
	case Joined:
		body["self"] = r.Peer
		body["peers"] = r.Peers
		body["master"] = r.Master
	case Left:
		return n.Because(r.Reason)
	case PeerJoined:
		body["peer"] = r.Peer
		body["master"] = r.Master != nil
	case PeerRenamed:
		body["peer"] = r.Peer
	case PeerLeft:
		body["peer"] = r.Peer
		return n.Because(r.Reason)
	case Master:
		n.Event = "relay::master-changed"
		body["master"] = r.Master
	}
	return n
}
