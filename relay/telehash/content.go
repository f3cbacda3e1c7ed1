package telehash

import (
	"bytes"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

const (
	// maxContentBytes is the most of "_" and body that fits a datagram on any line.
	maxContentBytes = 1300
	// maxRequestBytes allows a token so long that IP must fragment its datagram.
	maxRequestBytes = 8 << 10
)

// A joinRequest is the "_" of a seat's first frame.
type joinRequest struct{ channel, name, token string }

func parseJoinRequest(app []byte) (joinRequest, reason.Reason) {
	if len(app) > maxRequestBytes {
		return joinRequest{}, reason.MessageTooLarge.Because(`the first packet's "_" may have at most %d bytes`, maxRequestBytes)
	}
	fields, _ := packet.ParseFields(app)
	var r joinRequest
	for _, field := range []struct {
		name     string
		target   *string
		optional bool
	}{{"channel", &r.channel, false}, {"name", &r.name, true}, {"token", &r.token, true}} {
		var ok bool
		*field.target, ok = fields.Text(field.name)
		if !ok && (!field.optional || fields.Has(field.name)) {
			return joinRequest{}, reason.ProtocolError.Because(`the first packet's "_" needs a string in %q`, field.name)
		}
	}
	return r, reason.Reason{}
}

// endsChannel also knows the end that the reference switch puts inside "_".
func endsChannel(f packet.Frame) bool {
	if f.End || !bytes.Contains(f.App, []byte(`"end"`)) {
		return f.End
	}
	fields, _ := packet.ParseFields(f.App)
	return string(fields["end"]) == "true"
}

// compactFrame copies a frame out of its datagram, so that its Size is all the memory it holds.
func compactFrame(f packet.Frame) packet.Frame {
	f.Type, f.Other = "", nil
	if len(f.App)+len(f.Body) > maxContentBytes {
		// Keep only an oversized placeholder, which toMessage refuses in its turn.
		f.End = endsChannel(f)
		f.App = nil
		f.Body = make([]byte, maxContentBytes+1)
	} else {
		f.Body = bytes.Clone(f.Body)
	}
	return f
}

// toMessage reports false for a frame that has nothing to relay, or that it refuses.
func toMessage(f packet.Frame) (m relay.Message, ok bool, refusal reason.Reason) {
	if len(f.App)+len(f.Body) > maxContentBytes {
		return m, false, reason.MessageTooLarge.Because(`"_" and the body may have at most %d bytes together`, maxContentBytes)
	}
	fields, _ := packet.ParseFields(f.App)
	if _, reserved := fields[noticeKey]; reserved {
		return m, false, reason.Unsupported.Because(`the key %q in "_" is for the relay's own notices`, noticeKey)
	}
	if onlyEnds := len(fields) == 1 && endsChannel(packet.Frame{App: f.App}); len(f.Body) == 0 && (f.App == nil || onlyEnds) {
		return m, false, reason.Reason{}
	}
	m = relay.Message{HasTopic: true, Topic: relayType, Extra: f.App, Payload: f.Body}
	if topic, ok := fields.Text("topic"); ok {
		m.Topic = topic
	}
	declared, _ := fields.Text("kind")
	m.Kind = kindOf(declared, f.Body)
	if len(f.Body) == 0 && declared != m.Kind.String() {
		m.Kind = relay.Object
		m.Extra = nil
		m.Payload = f.App
	}
	return m, true, reason.Reason{}
}

// kindOf returns the declared kind if the body is valid for it, and else binary.
func kindOf(declared string, body []byte) relay.Kind {
	switch {
	case declared == relay.Text.String() && utf8.Valid(body):
		return relay.Text
	case declared == relay.Number.String() && len(body) == 4:
		return relay.Number
	case declared == relay.Object.String() && utf8.Valid(body) && json.Valid(body):
		return relay.Object
	}
	return relay.Binary
}

// contentFormat encodes a message as a packet whose head is the value of "_".
// It leaves out those that fit no datagram.
type contentFormat struct{}

func (contentFormat) Append(dst []byte, d *relay.Delivery, m *relay.Message) []byte {
	app, body := m.Extra, m.Payload
	switch {
	case d.From == nil || d.From.Protocol != channel.Telehash:
		// A foreign object stays in the body, where it cannot pose as a notice.
		app = jsontext.Of(struct {
			Topic string `json:"topic"`
			Kind  string `json:"kind"`
		}{channel.UTF8(d.Topic(m)), m.Kind.String()})
	case m.Kind == relay.Object && len(m.Extra) == 0:
		app, body = m.Payload, nil
	}
	if len(app)+len(body) > maxContentBytes {
		return dst
	}
	return packet.Append(dst, app, body)
}

// originOf returns the fields that stand beside "_", where no sender can forge them.
func originOf(d *relay.Delivery) packet.Fields {
	origin := packet.Fields{}
	if d.From != nil {
		origin["from"] = strconv.AppendUint(nil, uint64(d.From.ID), 10)
	}
	if d.To != relay.ToChannel {
		origin["direct"] = []byte("true")
	}
	return origin
}

func contentFrame(content []byte, origin packet.Fields) packet.Frame {
	app, body, _ := packet.Split(content) // contentFormat made it
	if len(app) == 0 {
		app = nil
	}
	return packet.Frame{App: app, Other: origin, Body: body}
}
