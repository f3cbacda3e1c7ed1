package notice

import (
	"bytes"
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/seats"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// CWDTP and Sockety carry a request's name beside its object, and address channels by name.

// IsCall reports whether a request is one for [CallByName]. Both protocols have a join
// and a list of their own, which keep every argument but an object with a field of the [Call].
func IsCall(request string, argument []byte) bool {
	read, _ := readerOf(request)
	switch {
	case request != "join" && request != "list":
		return read != nil
	case !bytes.HasPrefix(bytes.TrimSpace(argument), []byte("{")):
		return false
	case len(argument) > MaxRequestBytes:
		return true // and so refused, without decoding all of its fields
	}
	f := newFields(argument)
	given := len(f.unread)
	f.skip("id")
	read(f)
	return len(f.unread) < given
}

// CallByName returns a call and its id. Without a channel, the call is for the one joined last.
// A refusal is the protocol's to send, since there may be no id to answer under.
func CallByName(p *relay.Peer, joined *seats.List, request string, text []byte) (Call, uint64, reason.Reason) {
	envelope, refusal := ReadEnvelope(text)
	if !refusal.IsZero() {
		return Call{}, 0, refusal
	}
	if envelope.Request != "" && envelope.Request != request {
		return Call{}, 0, reason.InvalidRequest.Because("the request is %s, but its object says %.40q", request, envelope.Request)
	}
	envelope.Request = request
	if envelope.Channel == nil {
		envelope.Channel = json.RawMessage(`""`)
	}
	find := func(field json.RawMessage) relay.ChannelID {
		var name string
		if json.Unmarshal(field, &name) != nil {
			return 0
		}
		c, _ := joined.Find(name)
		return c.ID
	}
	id, refusal := envelope.readID()
	return Call{Peer: p, Envelope: envelope, Text: text, FindChannel: find}, id, refusal
}

// Outcome returns the id of the call that the update ends, or zero, and why that call was refused.
func (u Update) Outcome() (id uint64, refusal reason.Reason) {
	switch e := u.event.(type) {
	case relay.ChannelState:
		return e.RequestID, reason.Reason{}
	case relay.Found:
		return e.RequestID, reason.Reason{}
	case relay.Time:
		return e.RequestID, reason.Reason{}
	case relay.Answered:
		return e.RequestID, e.Reason
	}
	return 0, reason.Reason{}
}
