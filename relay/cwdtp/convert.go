package cwdtp

import (
	"bytes"
	"encoding/binary"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
)

// An event has a list of arguments, where other protocols have one payload. A
// lone argument becomes that payload; any other list travels as a JSON array.
// Where the payload would not give the list back byte for byte, the message's
// Extra does. It starts with one of these marks.
const (
	markList      = 'L' // the payload is the whole list
	markArrayType = 'T' // the type of the binary object follows
	markSpelling  = 'S' // the list follows, as it was spelt
)

// maxSpellingBytes limits the original spelling that Extra carries in addition to the payload.
const maxSpellingBytes = 64 << 10

// toMessage converts an event, whose data is a valid JSON array.
func toMessage(event string, data []byte) relay.Message {
	m, ok := loneArgument(data)
	if ok && !bytes.Equal(toArguments(&m, true), data) {
		ok = len(data) <= maxSpellingBytes
		if ok {
			m.Extra = append([]byte{markSpelling}, data...)
		}
	}
	if !ok {
		m = relay.Message{Kind: relay.Object, Payload: data, Extra: []byte{markList}}
	}
	m.HasTopic, m.Topic = true, event
	return m
}

func loneArgument(data []byte) (m relay.Message, ok bool) {
	value, rest := codec.CutArgument(data)
	if len(value) == 0 || !codec.IsEmptyArray(rest) {
		return m, false
	}
	if text, ok := codec.String(value); ok {
		return relay.Message{Kind: relay.Text, Payload: []byte(text)}, true
	}
	if arrayType, octets, ok := codec.Binary(value); ok {
		return relay.Message{Kind: relay.Binary, Payload: octets, Extra: append([]byte{markArrayType}, arrayType...)}, true
	}
	if len(value) <= len("-2147483648") {
		if n, err := strconv.ParseInt(string(value), 10, 32); err == nil {
			return relay.Message{Kind: relay.Number, Payload: binary.LittleEndian.AppendUint32(nil, uint32(n))}, true
		}
	}
	return relay.Message{Kind: relay.Object, Payload: value}, true
}

// toArguments returns a message as a list of arguments. Native says that a CWDTP client sent it.
func toArguments(m *relay.Message, native bool) []byte {
	arrayType := codec.ByteArray
	if native && len(m.Extra) > 0 {
		switch m.Extra[0] {
		case markList:
			return m.Payload
		case markSpelling:
			return m.Extra[1:]
		case markArrayType:
			arrayType = string(m.Extra[1:])
		}
	}
	dst := append(make([]byte, 0, len(m.Payload)+len(`[""]`)), '[')
	switch {
	case m.Kind == relay.Object && (native || codec.IsValue(m.Payload)):
		dst = append(dst, m.Payload...)
	case m.Kind == relay.Text || m.Kind == relay.Object:
		dst = codec.AppendString(dst, channel.UTF8(string(m.Payload)))
	case m.Kind == relay.Number && len(m.Payload) == 4:
		dst = strconv.AppendInt(dst, int64(int32(binary.LittleEndian.Uint32(m.Payload))), 10)
	default:
		dst = codec.AppendBinary(dst, arrayType, m.Payload)
	}
	return append(dst, ']')
}
