package packet_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

func drawID(t *rapid.T) packet.ID {
	return packet.ID(rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "id"))
}

func drawName(t *rapid.T) string {
	return rapid.StringN(0, 4, -1).Draw(t, "name") + strings.Repeat("n", rapid.SampledFrom([]int{0, 250, 300}).Draw(t, "padding"))
}

// drawSize favours the values at which a width changes.
func drawSize(t *rapid.T) int64 {
	return max(0, int64(1)<<(8*rapid.IntRange(0, 5).Draw(t, "width"))+rapid.Int64Range(-2, 1).Draw(t, "offset"))
}

func drawHeader(t *rapid.T) *packet.Header {
	h := &packet.Header{
		ID: drawID(t), IsResponse: rapid.Bool().Draw(t, "response"), ExpectsReply: rapid.Bool().Draw(t, "asks"),
		HasStream: rapid.Bool().Draw(t, "streams"), PayloadSize: drawSize(t),
	}
	if h.IsResponse {
		h.Parent = drawID(t)
	} else {
		h.Action = drawName(t)
	}
	for range rapid.IntRange(0, 3).Draw(t, "files") {
		h.Files = append(h.Files, packet.File{Name: drawName(t), Size: drawSize(t)})
	}
	if rapid.IntRange(0, 9).Draw(t, "many files") == 9 {
		h.Files = append(make([]packet.File, 256), h.Files...)
	}
	return h
}

// drawMessage returns a message's events, with its parts mixed. A huge payload is aborted, and a huge file falls short.
func drawMessage(t *rapid.T, lane int) []packet.Event {
	const maxContent = 1<<16 + 1
	content := func(size int64) []byte {
		return slices.Repeat([]byte{rapid.Byte().Draw(t, "fill")}, int(min(size, maxContent)))
	}
	h := drawHeader(t)
	parts := [][]packet.Event{{{Kind: packet.Data, Content: content(h.PayloadSize)}}}
	for i, f := range h.Files {
		parts = append(parts, []packet.Event{
			{Kind: packet.FileData, File: i, Content: content(f.Size)},
			{Kind: packet.FileEnd, File: i, Missing: max(0, f.Size-maxContent)},
		})
	}
	if h.HasStream {
		parts = append(parts, []packet.Event{{Kind: packet.StreamData, Content: content(drawSize(t))}, {Kind: packet.StreamEnd}})
	}
	events := append([]packet.Event{{Kind: packet.Begin, Header: h}}, interleave(t, parts)...)
	events = slices.DeleteFunc(events, func(e packet.Event) bool { return e.Content != nil && len(e.Content) == 0 })
	if h.PayloadSize > maxContent {
		events = append(events, packet.Event{Kind: packet.Abort})
	}
	for i := range events {
		events[i].Lane, events[i].Last = lane, i == len(events)-1
	}
	return events
}

func interleave(t *rapid.T, runs [][]packet.Event) (mixed []packet.Event) {
	for len(runs) > 0 {
		i := rapid.IntRange(0, len(runs)-1).Draw(t, "next")
		mixed, runs[i] = append(mixed, runs[i][0]), runs[i][1:]
		if len(runs[i]) == 0 {
			runs = slices.Delete(runs, i, i+1)
		}
	}
	return mixed
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		runs := [][]packet.Event{{
			{Kind: packet.Heartbeat},
			{Kind: packet.FastReply, Parent: drawID(t), Code: rapid.IntRange(0, 4095).Draw(t, "code")},
			{Kind: packet.GoAway},
		}}
		for _, lane := range rapid.SliceOfNDistinct(rapid.IntRange(0, packet.MaxLanes-1), 1, 3, rapid.ID).Draw(t, "lanes") {
			runs = append(runs, append(drawMessage(t, lane), drawMessage(t, lane)...))
		}
		want := append([]packet.Event{{Kind: packet.Hello, Lanes: rapid.IntRange(1, packet.MaxLanes).Draw(t, "count")}}, interleave(t, runs)...)

		reads := slices.Collect(slices.Chunk(encode(want), rapid.IntRange(1, 5000).Draw(t, "read size")))
		if got, err := decode(reads...); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf(" got %s, %v\nwant %s", describe(got), err, describe(want))
		}
	})
}

func TestContinueAtEveryCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawHeader(t)
		whole := packet.AppendHeader(nil, want)
		fields := whole[2+whole[0]>>2&3:]
		sized := func(first byte, part []byte) []byte {
			return append([]byte{first&^0x0c | 0x08, byte(len(part)), byte(len(part) >> 8), 0}, part...)
		}
		for at := range min(len(fields), 120) {
			events, err := decode(unhex("e3"), sized(whole[0], fields[:at]), sized(0x60, fields[at:]))
			if err != nil || len(events) != 2 || !reflect.DeepEqual(events[1].Header, want) {
				t.Fatalf("cut at %d: got %s, %v", at, describe(events), err)
			}
		}
	})
}
