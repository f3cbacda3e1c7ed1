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
}

// parseNotice reports false for anything else, which the game then gets as a message.
func parseNotice(m wire.Data) (notice, bool) {
	n := notice{Channel: noID, Peer: noID}
	if m.To != wire.ToServer || m.Subchannel != relaySubchannel || json.Unmarshal(m.Payload, &n) != nil {
		return n, false
	}
	switch n.Notice {
	case "token", "address", "master", "disconnect", "left", "refused":
		return n, true
	}
	return n, false
}

// parseConnectDenial reads a denied Connect. The relay cannot send a notice before it, so the text ends in " [code]".
func parseConnectDenial(text string) Reason {
	if parts := regexp.MustCompile(`(?s)^(.*) \[([a-z_]+)\]$`).FindStringSubmatch(text); parts != nil {
		return Reason{Code: parts[2], Text: parts[1]}
	}
	return Reason{Text: text}
}

func (s *session) applyNotice(n notice) Event {
	why := Reason{Code: n.Code, Text: n.Text}
	switch n.Notice {
	case "token":
		if r := s.pendingRequest(tokenRequest); r != nil && why == (Reason{}) {
			s.client.token = r.token
			s.complete(r, nil, nil)
		} else {
			s.complete(r, nil, why)
		}
	case "master":
		if ch := s.seats[n.Channel]; ch != nil {
			return ch.applyMaster(n.Peer)
		}
	case "disconnect":
		s.disconnectReason = why
	case "left":
		s.noticeReason = why
	case "refused":
		if n.Request == "kick" || n.Request == "send" {
			return Refused{Request: n.Request, Channel: s.seats[n.Channel], Reason: why}
		}
		s.noticeReason = why
	}
	return nil
}
