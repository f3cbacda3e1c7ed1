package client

import (
	"encoding/json"
	"regexp"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	// relaySubchannel of server messages carries tokens and Bobbin's notices.
	relaySubchannel = 255
	// noID is the id of no peer and no channel.
	noID = 0xffff
)

// A notice is a JSON message from Bobbin, for what Lacewing has no message for.
type notice struct {
	Notice  string `json:"notice"`
	Request string `json:"request"`
	Channel uint16 `json:"channel"`
	Peer    uint16 `json:"peer"`
	Code    string `json:"code"`
	Text    string `json:"text"`

	// These are for resumption.
	Ticket   string   `json:"ticket"`
	Window   int64    `json:"window"`
	UDP      string   `json:"udp"`
	Seat     string   `json:"seat"`
	Mark     string   `json:"mark"`
	Taken    uint64   `json:"taken"`
	Away     []uint16 `json:"away"`
	Diverged bool     `json:"diverged"`
	To       []string `json:"to"`

	// These are for the channel requests.
	ID         uint64                `json:"id"`
	By         uint16                `json:"by"`
	MaxPeers   int                   `json:"maxPeers"`
	Locked     bool                  `json:"locked"`
	Properties Properties            `json:"properties"`
	Changes    Properties            `json:"changes"`
	Peers      map[uint16]Properties `json:"peers"`
	Channels   []ChannelInfo         `json:"channels"`
	Next       string                `json:"next"`
	Time       int64                 `json:"time"`
}

// parseNotice returns one without a name for any other message.
func parseNotice(m wire.Data) notice {
	if m.To != wire.ToServer || m.Subchannel != relaySubchannel {
		return notice{}
	}
	n := notice{Channel: noID, Peer: noID, By: noID}
	// Malformed JSON sets nothing. A later notice may give a field another type, which spoils only that field.
	_ = json.Unmarshal(m.Payload, &n)
	switch n.Notice {
	case "seat", "mark", "away", "back", "state", "joining", "lock", "rules": // Here an absent number is 0.
		n.Channel, n.Peer = orZero(n.Channel), orZero(n.Peer)
	}
	return n
}

func orZero(id uint16) uint16 {
	if id == noID {
		return 0
	}
	return id
}

// isKnown reports false for what the game gets as a message.
func (n notice) isKnown() bool {
	switch n.Notice {
	case "token", "master", "disconnect", "left", "refused", "session", "seat", "mark", "away", "back", "resumed", "move",
		"hello", "state", "joining", "properties", "lock", "rules", "answer":
		return true
	}
	return false
}

func (n notice) reason() Reason { return Reason{Code: n.Code, Text: n.Text} }

// relayRequest returns a request to the relay itself, as JSON.
func relayRequest(fields any) wire.Frame {
	text, _ := encodeJSON(fields) // The fields are strings, numbers and values that have been encoded before.
	return Text(relaySubchannel, string(text)).frame(wire.Route{To: wire.ToServer})
}

// parseConnectDenial reads a denied Connect. The relay cannot send a notice before it, so the text ends in " [code]".
func parseConnectDenial(text string) Reason {
	if parts := regexp.MustCompile(`(?s)^(.*) \[([a-z_]+)\]$`).FindStringSubmatch(text); parts != nil {
		return Reason{Code: parts[2], Text: parts[1]}
	}
	return Reason{Text: text}
}

func (s *session) applyNotice(n notice) Event {
	why, ch := n.reason(), s.seats[n.Channel]
	switch n.Notice {
	case "token":
		if r := s.pendingRequest(tokenRequest); r != nil && why == (Reason{}) {
			s.client.token = r.token
			s.complete(r, nil, nil)
		} else {
			s.complete(r, nil, why)
		}
	case "master":
		if ch != nil {
			return ch.applyMaster(n.Peer)
		}
	case "away", "back":
		if ch != nil {
			return ch.applyAway(n.Peer, n.Notice == "away")
		}
	case "disconnect":
		s.conn.disconnectReason = why
	case "left":
		s.conn.noticeReason = why
	case "refused":
		return s.applyRefused(n)
	case "session":
		s.applySession(n)
	case "seat":
		s.applySeat(n)
	case "mark":
		s.applyMark(n)
	case "resumed":
		return s.applyResumed()
	case "move":
		s.conn.applyMove(n.To)
	case "hello":
		s.applyHello(n)
	case "answer":
		s.applyAnswer(n)
	case "state":
		return s.applyState(n)
	case "joining", "properties", "lock", "rules":
		if ch != nil {
			return ch.applyStateChange(n)
		}
	}
	return nil
}

func (s *session) applyRefused(n notice) Event {
	ch := s.seats[n.Channel]
	switch n.Request {
	case "kick":
		s.outbox.forgetOldestKick(ch)
	case "send":
	default:
		s.conn.noticeReason = n.reason()
		return nil
	}
	return Refused{Request: n.Request, Channel: ch, Reason: n.reason()}
}
