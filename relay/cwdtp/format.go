package cwdtp

import (
	"strings"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A format is one encoding of deliveries, shared by the clients that chose the same options.
type format struct {
	text bool
	// envelope wraps every event in one that says where it is from.
	envelope bool
	maxBytes int
}

// isReserved reports whether an event's name would trigger its receiver's own
// handlers. Up to generation C, clients use one emitter for remote and local events.
func isReserved(event string) bool {
	switch event {
	case "error", "connect", "disconnect", "disconnecting", "message", "pingTimeout", "abortingHandshake",
		"newListener", "removeListener":
		return true
	}
	return strings.HasPrefix(event, codec.ControlPrefix) || strings.HasPrefix(event, relayPrefix)
}

// Append leaves out a message whose JSON is too long. Binary data grows up to
// eightfold on the wire, so the limit on payloads alone would not bound a frame.
func (f format) Append(dst []byte, d *relay.Delivery, m *relay.Message) []byte {
	event := channel.UTF8(d.Topic(m))
	data := toArguments(m, d.From != nil && d.From.Protocol == channel.CWDTP)
	if f.maxBytes > 0 && len(event)+len(data) > f.maxBytes {
		return dst
	}
	if f.envelope || isReserved(event) {
		event, data = messageEvent, wrap(d, event, data)
	}
	return f.frame(dst, codec.Message{Event: event, Data: data})
}

// wrap puts an event's origin and name before its arguments.
func wrap(d *relay.Delivery, event string, data []byte) []byte {
	origin := struct {
		Channel string       `json:"channel,omitempty"`
		From    *notice.Peer `json:"from"`
		Private bool         `json:"private"`
	}{channel.UTF8(d.Channel.Name), notice.PeerOf(d.From), d.To != relay.ToChannel}
	wrapped := append(append([]byte{'['}, jsontext.Of(origin)...), ',')
	wrapped = codec.AppendString(wrapped, event)
	if !codec.IsEmptyArray(data) {
		wrapped = append(wrapped, ',')
	}
	return append(wrapped, data[1:]...)
}

// frame appends a message as a whole WebSocket frame.
func (f format) frame(dst []byte, m codec.Message) []byte {
	payload := codec.Append(nil, m, f.text)
	return append(transport.AppendFrameHeader(dst, f.text, len(payload)), payload...)
}
