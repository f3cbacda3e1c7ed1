package sockety

import (
	"strings"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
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
	case "":
		return codeAccept
	case reason.Unsupported:
		return codeNotImplemented
	case reason.TokenMissing, reason.TokenInvalid, reason.TokenExpired, reason.TokenWrongChannel, reason.Denied, reason.NotMaster, reason.NotWriter:
		return codeUnauthorized
	case reason.ProtocolError, reason.InvalidRequest, reason.InvalidName, reason.MessageTooLarge:
		return codeBadRequest
	case reason.InternalError, reason.NodeLost:
		return codeInternalError
	}
	return codeReject
}

// A messageRef holds what is needed to answer a client's message. The zero value
// refers to no single message.
type messageRef struct {
	id           packet.ID
	action       string
	expectsReply bool
}

func refOf(h *packet.Header) messageRef {
	t := messageRef{id: h.ID, action: h.Action, expectsReply: h.ExpectsReply}
	if len(t.action) > maxQuotedBytes {
		t.action = strings.Clone(channel.Truncate(t.action, maxQuotedBytes))
	}
	return t
}

// withoutReply is for a message that something else answers.
func (t messageRef) withoutReply() messageRef {
	t.expectsReply = false
	return t
}

// encodeResult encodes success if why is zero, and else a refusal. A refusal's notice precedes its
// Fast Reply, so that the client has the reason when its request resolves.
func (t messageRef) encodeResult(why reason.Reason) (packets []byte) {
	if !why.IsZero() {
		n := notice.Sockety{Action: t.action}.Because(why)
		if t != (messageRef{}) {
			n.ID = t.id.String()
		}
		packets = encodeNotice(errorNotice, n)
	}
	if t.expectsReply {
		packets = packet.AppendFastReply(packets, t.id, replyCode(why.Code))
	}
	return packets
}

// answer encodes a Response if the client expects one. Otherwise it encodes a
// plain message, because the Go client cannot read a Response.
func (t messageRef) answer(body any) []byte {
	return appendJSON(nil, packet.Header{Action: t.action, IsResponse: t.expectsReply, Parent: t.id}, body)
}

func (s *session) accept(t messageRef) { s.Write(t.encodeResult(reason.Reason{})) }

// refuse turns down an action that the hub has not seen.
func (s *session) refuse(t messageRef, why reason.Reason) {
	s.server.Ledger.Refused(protocolName, s.conn.RemoteAddr(), why)
	s.Write(t.encodeResult(why))
}

// drop turns down a message that the hub has not counted.
func (s *session) drop(t messageRef, why reason.Reason) {
	s.server.countDrop(why.Code)
	s.Write(t.encodeResult(why))
}
