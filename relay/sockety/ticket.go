package sockety

import (
	"strings"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// The Fast Reply codes that the JavaScript library names.
const (
	codeAccept = iota
	codeReject
	codeNotImplemented
	codeUnauthorized
	codeBadRequest
	codeInternalError
)

func replyCode(why reason.Code) int {
	switch why {
	case reason.Unsupported:
		return codeNotImplemented
	case reason.TokenMissing, reason.TokenInvalid, reason.TokenExpired, reason.TokenWrongChannel, reason.Denied, reason.NotMaster:
		return codeUnauthorized
	case reason.ProtocolError, reason.InvalidName, reason.MessageTooLarge:
		return codeBadRequest
	case reason.InternalError, reason.NodeLost:
		return codeInternalError
	}
	return codeReject
}

// A ticket is what it takes to answer a client's message. The zero ticket stands for several, or none.
type ticket struct {
	id           packet.ID
	action       string
	expectsReply bool
}

func ticketOf(h *packet.Header) ticket {
	t := ticket{id: h.ID, action: h.Action, expectsReply: h.ExpectsReply}
	if len(t.action) > maxQuotedBytes {
		t.action = strings.Clone(channel.Truncate(t.action, maxQuotedBytes))
	}
	return t
}

// withoutReply is for a message that something else answers.
func (t ticket) withoutReply() ticket {
	t.expectsReply = false
	return t
}

// verdict accepts the message if why is zero. A refusal's notice precedes its
// Fast Reply, so that the client has the reason when its request resolves.
func (t ticket) verdict(why reason.Reason) (packets []byte) {
	code := codeAccept
	if !why.IsZero() {
		n := notice{Action: t.action}.because(why)
		if t != (ticket{}) {
			n.ID = t.id.String()
		}
		packets, code = encodeNotice(errorNotice, n), replyCode(why.Code)
	}
	if t.expectsReply {
		packets = packet.AppendFastReply(packets, t.id, code)
	}
	return packets
}

// answer is a message for a client that expects no Response, as the Go client cannot read one.
func (t ticket) answer(body any) []byte {
	return appendJSON(nil, packet.Header{Action: t.action, IsResponse: t.expectsReply, Parent: t.id}, body)
}

func (s *session) accept(t ticket) { s.Write(t.verdict(reason.Reason{})) }

// refuse turns down an action that the hub has not seen.
func (s *session) refuse(t ticket, why reason.Reason) {
	s.server.Ledger.Refused(protocolName, s.conn.RemoteAddr(), why)
	s.Write(t.verdict(why))
}

// drop turns down a message that the hub has not counted.
func (s *session) drop(t ticket, why reason.Reason) {
	s.server.countDrop(why.Code)
	s.Write(t.verdict(why))
}
