package packet

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
)

// MaxMiss is how many entries of a miss list count.
const MaxMiss = 100

// A Frame is one packet of a channel.
type Frame struct {
	Channel uint32
	// Type is on a channel's first frame only.
	Type string

	// These belong to reliable channels.
	Seq, Ack       uint32
	HasSeq, HasAck bool
	Miss           []uint32

	End bool
	Err string

	// App is the value of "_", as it was spelled.
	App json.RawMessage
	// Other has the fields without a name here. Frames may share it.
	Other Fields
	Body  []byte
}

// ParseFrame reads a frame, whose body points into the packet.
func ParseFrame(packet []byte) (Frame, error) {
	head, body, err := Split(packet)
	if err != nil {
		return Frame{}, err
	}
	fields, ok := ParseFields(head)
	if !ok || !utf8.Valid(head) {
		return Frame{}, errors.New("the head is not a JSON object in UTF-8")
	}
	f := Frame{App: fields["_"], End: fields.Truthy("end")}
	for _, err := range []error{
		fields.decode("c", &f.Channel), fields.decode("type", &f.Type),
		fields.decode("seq", &f.Seq), fields.decode("ack", &f.Ack), fields.decode("miss", &f.Miss),
	} {
		if err != nil {
			return Frame{}, err
		}
	}
	if f.Channel == 0 {
		return Frame{}, errors.New(`the head needs a "c" above zero`)
	}
	f.HasSeq = fields.Has("seq")
	f.HasAck = fields.Has("ack")
	f.Miss = f.Miss[:min(len(f.Miss), MaxMiss)]
	if fields.Truthy("err") && fields.decode("err", &f.Err) != nil {
		f.Err = string(fields["err"])
	}
	for _, name := range []string{"c", "type", "seq", "ack", "miss", "end", "err", "_"} {
		delete(fields, name)
	}
	f.Other, f.Body = fields, body
	return f, nil
}

// Append appends the frame as a packet.
func (f *Frame) Append(dst []byte) []byte {
	start := len(dst)
	dst = append(dst, 0, 0, '{')
	if f.App != nil {
		dst = append(append(append(dst, `"_":`...), f.App...), ',')
	}
	for _, name := range slices.Sorted(maps.Keys(f.Other)) {
		dst = append(append(append(append(dst, jsontext.Of(name)...), ':'), f.Other[name]...), ',')
	}
	dst = appendText(dst, `"type":`, f.Type)
	dst = appendText(dst, `"err":`, f.Err)
	if f.End {
		dst = append(dst, `"end":true,`...)
	}
	dst = f.appendReliability(dst)
	dst = append(appendNumber(dst, `"c":`, f.Channel), '}')
	binary.BigEndian.PutUint16(dst[start:], uint16(len(dst)-start-lengthBytes))
	return append(dst, f.Body...)
}

func (f *Frame) appendReliability(dst []byte) []byte {
	if f.HasSeq {
		dst = append(appendNumber(dst, `"seq":`, f.Seq), ',')
	}
	if f.HasAck {
		dst = append(appendNumber(dst, `"ack":`, f.Ack), ',')
	}
	if len(f.Miss) > 0 {
		dst = fmt.Appendf(dst, `"miss":%s,`, jsontext.Of(f.Miss))
	}
	return dst
}

func appendNumber(dst []byte, key string, n uint32) []byte {
	return strconv.AppendUint(append(dst, key...), uint64(n), 10)
}

func appendText(dst []byte, key, text string) []byte {
	if text == "" {
		return dst
	}
	return append(append(append(dst, key...), jsontext.Of(text)...), ',')
}

// Size estimates the memory that the frame keeps alive.
func (f *Frame) Size() int {
	const overhead = 192
	return overhead + len(f.Type) + len(f.App) + len(f.Body)
}
