package packet_test

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// parent is the id that P stands for in the captures.
const parent = "00112233445546778899aabbccddeeff"

func unhex(text string) []byte {
	decoded, err := hex.DecodeString(strings.Join(strings.Fields(strings.ReplaceAll(text, "P", parent)), ""))
	if err != nil {
		panic(err)
	}
	return decoded
}

func id(text string) packet.ID { return packet.ID(unhex(text)) }

// decode returns the events of some reads, with adjoining pieces of one part joined.
func decode(reads ...[]byte) ([]packet.Event, error) {
	var d packet.Decoder
	var events []packet.Event
	for _, input := range reads {
		for len(input) > 0 {
			e, rest, err := d.Next(input)
			if err != nil {
				return events, err
			}
			input = rest
			if e.Kind != packet.None {
				events = join(events, e)
			}
		}
	}
	return events, nil
}

func join(events []packet.Event, e packet.Event) []packet.Event {
	if n := len(events) - 1; n >= 0 && e.Content != nil {
		if last := &events[n]; last.Kind == e.Kind && last.Lane == e.Lane && last.File == e.File {
			last.Content, last.Last = append(last.Content, e.Content...), e.Last
			return events
		}
	}
	e.Content = append([]byte(nil), e.Content...)
	return append(events, e)
}

func byteByByte(input []byte) (reads [][]byte) {
	for i := range input {
		reads = append(reads, input[i:i+1])
	}
	return reads
}

// encode is the inverse of decode.
func encode(events []packet.Event) (wire []byte) {
	lane := 0
	for _, e := range events {
		if e.Kind >= packet.Begin && e.Lane != lane {
			wire, lane = packet.AppendSwitch(wire, e.Lane), e.Lane
		}
		wire = appendEvent(wire, e)
	}
	return wire
}

func appendEvent(wire []byte, e packet.Event) []byte {
	switch e.Kind {
	case packet.Hello:
		return packet.AppendHello(wire, e.Lanes)
	case packet.FastReply:
		return packet.AppendFastReply(wire, e.Parent, e.Code)
	case packet.Begin:
		return packet.AppendHeader(wire, e.Header)
	case packet.Data:
		return packet.AppendData(wire, e.Content)
	case packet.FileData:
		return packet.AppendFile(wire, e.File, e.Content)
	case packet.FileEnd:
		return packet.AppendFileEnd(wire, e.File)
	case packet.StreamData:
		return packet.AppendStream(wire, e.Content)
	}
	return append(wire, map[packet.Kind]byte{
		packet.StreamEnd: packet.StreamEndByte, packet.Abort: packet.AbortByte,
		packet.Heartbeat: packet.HeartbeatByte, packet.GoAway: packet.GoAwayByte,
	}[e.Kind])
}

// describe writes events as the tables do. A full stop marks a message's last.
func describe(events []packet.Event) string {
	var steps []string
	for _, e := range events {
		step := describeEvent(e)
		if e.Lane != 0 {
			step = fmt.Sprintf("%d:%s", e.Lane, step)
		}
		if e.Last {
			step += "."
		}
		steps = append(steps, step)
	}
	return strings.Join(steps, " | ")
}

func describeEvent(e packet.Event) string {
	content := fmt.Sprintf("%q", e.Content)
	if len(e.Content) > 16 {
		content = fmt.Sprintf("%d bytes", len(e.Content))
	}
	switch e.Kind {
	case packet.Hello:
		return fmt.Sprint("hello ", e.Lanes)
	case packet.FastReply:
		return fmt.Sprintf("reply %d to %x", e.Code, e.Parent[:2])
	case packet.Begin:
		return describeHeader(e.Header)
	case packet.Data:
		return "data " + content
	case packet.FileData:
		return fmt.Sprintf("file %d %s", e.File, content)
	case packet.FileEnd:
		return strings.TrimSuffix(fmt.Sprintf("end %d lacking %d", e.File, e.Missing), " lacking 0")
	case packet.StreamData:
		return "stream " + content
	}
	return map[packet.Kind]string{
		packet.StreamEnd: "end stream", packet.Abort: "abort", packet.Heartbeat: "heartbeat", packet.GoAway: "go away",
	}[e.Kind]
}

func describeHeader(h *packet.Header) string {
	text := fmt.Sprintf("%x %q", h.ID[:2], h.Action)
	if h.IsResponse {
		text = fmt.Sprintf("%x answers %x", h.ID[:2], h.Parent[:2])
	}
	if h.ExpectsReply {
		text += " asks"
	}
	if h.PayloadSize > 0 {
		text += fmt.Sprint(" payload ", h.PayloadSize)
	}
	if len(h.Files) > 0 {
		text += fmt.Sprint(" ", h.Files)
	}
	if h.HasStream {
		text += " streams"
	}
	return text
}
