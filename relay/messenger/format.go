package messenger

import (
	"math"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A notice is a built-in message that a client has caused. It passes through
// the bus's log, so that all nodes make it at the same point. Its Extra is one
// of these marks, and then the pattern, if any.
const (
	markListen   = 'L'
	markUnlisten = 'U'
	markClients  = 'C'
)

func notice(messageType string, mark byte, pattern string) relay.Message {
	return relay.Message{Kind: relay.Binary, HasTopic: true, Topic: messageType, Extra: append([]byte{mark}, pattern...)}
}

// format is how a delivery looks to Messenger clients.
type format struct{}

func (format) Append(dst []byte, d *relay.Delivery, m *relay.Message) []byte {
	messageType, p := d.Topic(m), m.Payload
	switch {
	case fromMessenger(d) && len(m.Extra) > 0:
		return appendNotice(dst, d, m.Extra[0], string(m.Extra[1:]))
	case !fromMessenger(d) && !isSafeType(messageType):
		return dst
	case m.Kind == relay.Number && len(p) == 4:
		p = []byte{p[3], p[2], p[1], p[0]}
	}
	return frame.Append(dst, messageType, p)
}

func appendNotice(dst []byte, d *relay.Delivery, mark byte, pattern string) []byte {
	switch mark {
	case markListen:
		return frame.AppendEvent(dst, frame.Listened, nameAsSent(d.From), pattern)
	case markUnlisten:
		return frame.AppendEvent(dst, frame.Unlistened, nameAsSent(d.From), pattern)
	case markClients:
		var names []string
		for _, member := range d.Members() {
			names = append(names, nameAsSent(member))
		}
		return frame.AppendClients(dst, names)
	}
	return dst
}

func fromMessenger(d *relay.Delivery) bool {
	return d.From != nil && d.From.Protocol == channel.Messenger
}

// isSafeType reports whether another protocol's topic may pass as a type. It
// must not pose as the server, nor crash a listener: the Python client
// reads a length as signed, and it and the Rust one demand UTF-8.
func isSafeType(topic string) bool {
	switch topic {
	case frame.Heartbeat, frame.Listen, frame.Unlisten, frame.Disconnect,
		frame.Event, frame.GetClients, frame.Clients, frame.Token, frame.Error:
		return false
	}
	return len(topic) <= math.MaxInt16 && utf8.ValidString(topic)
}

// leaveEvent returns the kind of event that tells of a member's leaving.
func leaveEvent(why reason.Reason) frame.EventKind {
	switch why.Code {
	case reason.ClientClosed, reason.Left:
		return frame.Disconnected
	case reason.IdleTimeout, reason.HandshakeTimeout:
		return frame.TimedOut
	}
	return frame.Failed
}
