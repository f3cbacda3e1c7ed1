package codec

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A Framing is one way to put the server's messages on a wire. Each of its
// methods appends one whole message.
type Framing uint8

const (
	// Stream is for TCP.
	Stream Framing = iota
	// WebSocket includes the header of an unmasked binary frame.
	WebSocket
	// Datagram is for UDP.
	Datagram
	// JSON is for long polling. Each message ends in a comma; see [JSONBatch].
	JSON
)

// MaxHeaderBytes is the most that precedes a body: a WebSocket header and the type byte.
const MaxHeaderBytes = 11

func (f Framing) appendHeader(dst []byte, typ byte, bodyBytes int) []byte {
	switch f {
	case Stream:
		return appendStreamHeader(dst, typ, bodyBytes)
	case WebSocket:
		return append(transport.AppendFrameHeader(dst, false, 1+bodyBytes), typ)
	}
	return append(dst, typ)
}

// A builder writes a message field by field, so that each layout is stated once for all framings.
type builder struct {
	framing Framing
	kind    byte
	start   int
	bytes   []byte
}

func (f Framing) begin(dst []byte, kind byte) builder {
	b := builder{framing: f, kind: kind, start: len(dst), bytes: dst}
	if f == JSON {
		b.bytes = append(b.bytes, '[')
		b = b.u8(kind)
	}
	return b
}

func (b builder) end() []byte {
	if b.framing == JSON {
		return b.closeGroup().bytes
	}
	var header [MaxHeaderBytes]byte
	return slices.Insert(b.bytes, b.start, b.framing.appendHeader(header[:0], b.kind<<4, len(b.bytes)-b.start)...)
}

func (b builder) u8(n uint8) builder {
	if b.framing == JSON {
		return b.u16(uint16(n))
	}
	b.bytes = append(b.bytes, n)
	return b
}

func (b builder) u16(n uint16) builder {
	if b.framing == JSON {
		b.bytes = append(strconv.AppendUint(b.bytes, uint64(n), 10), ',')
	} else {
		b.bytes = binary.LittleEndian.AppendUint16(b.bytes, n)
	}
	return b
}

func (b builder) flag(set bool) builder {
	if set {
		return b.u8(1)
	}
	return b.u8(0)
}

// name truncates to 255 bytes, the most that the length byte holds. Only a refused name can be longer.
func (b builder) name(name string) builder {
	name = channel.Truncate(name, math.MaxUint8)
	if b.framing != JSON {
		b = b.u8(uint8(len(name)))
	}
	return b.text(name)
}

// text runs to the end of the message.
func (b builder) text(text string) builder {
	if b.framing == JSON {
		quoted, _ := json.Marshal(channel.UTF8(text)) // cannot fail for a string
		b.bytes = append(append(b.bytes, quoted...), ',')
	} else {
		b.bytes = append(b.bytes, text...)
	}
	return b
}

// openGroup begins an item of a list, which only JSON puts in brackets.
func (b builder) openGroup() builder {
	if b.framing == JSON {
		b.bytes = append(b.bytes, '[')
	}
	return b
}

func (b builder) closeGroup() builder {
	if b.framing == JSON {
		b.bytes = append(b.bytes[:len(b.bytes)-1], ']', ',')
	}
	return b
}

// JSONBatch returns messages of the [JSON] framing as one array.
func JSONBatch(messages []byte) []byte {
	return slices.Concat([]byte{'['}, messages[:max(0, len(messages)-1)], []byte{']'})
}
