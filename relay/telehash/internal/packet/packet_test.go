package packet_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

func parse(head string) (packet.Frame, error) {
	return packet.ParseFrame(packet.Append(nil, []byte(head), nil))
}

func raw(text string) json.RawMessage { return json.RawMessage(text) }

func diff(want, got packet.Frame) string { return cmp.Diff(want, got, cmpopts.EquateEmpty()) }

// captures are heads that the reference switch sent.
func captures() map[string]packet.Frame {
	return map[string]packet.Frame{
		`{"type":"path","c":4}`:                        {Channel: 4, Type: "path"},
		`{"seed":true,"see":[],"type":"link","c":2}`:   {Channel: 2, Type: "link", Other: packet.Fields{"seed": raw("true"), "see": raw("[]")}},
		`{"_":{"m":"a"},"type":"_chat","seq":0,"c":6}`: {Channel: 6, Type: "_chat", HasSeq: true, App: raw(`{"m":"a"}`)},
		`{"ack":0,"c":6}`:                              {Channel: 6, HasAck: true},
		`{"seed":true,"c":2}`:                          {Channel: 2, Other: packet.Fields{"seed": raw("true")}},
		`{"type":"seek","seek":"e4","c":7}`:            {Channel: 7, Type: "seek", Other: packet.Fields{"seek": raw(`"e4"`)}},
	}
}

func TestCapturedHeads(t *testing.T) {
	for head, want := range captures() {
		if got, err := parse(head); err != nil || diff(want, got) != "" {
			t.Errorf("%s: %v %s", head, err, diff(want, got))
		}
	}
}

func TestCapturedPacketByteForByte(t *testing.T) {
	const want = "002d7b225f223a7b226d223a226869227d2c2274797065223a225f63686174222c22736571223a302c2263223a327d796f"
	f := packet.Frame{Channel: 2, Type: "_chat", HasSeq: true, App: raw(`{"m":"hi"}`), Body: []byte("yo")}
	if got := hex.EncodeToString(f.Append(nil)); got != want {
		t.Errorf("got %s", got)
	}
}

func TestEndAndErrCountWhenTruthy(t *testing.T) {
	for value, want := range map[string]bool{
		`true`: true, `"true"`: true, `1`: true, `{}`: true, `1e999`: true,
		`false`: false, `null`: false, `0`: false, `-0.0`: false, `""`: false,
	} {
		f, err := parse(`{"c":1,"end":` + value + `,"err":` + value + `}`)
		if err != nil || f.End != want || (f.Err != "") != want {
			t.Errorf("%s: %+v, %v", value, f, err)
		}
	}
}

func TestFieldNamesAreCaseSensitive(t *testing.T) {
	if f, err := parse(`{"c":1,"C":9,"End":true,"SEQ":4}`); err != nil || f.Channel != 1 || f.End || f.HasSeq {
		t.Errorf("%+v, %v", f, err)
	}
}

func TestLongMissListIsCut(t *testing.T) {
	if f, err := parse(`{"c":1,"miss":[` + strings.Repeat("1,", 500) + `1]}`); err != nil || len(f.Miss) != packet.MaxMiss {
		t.Errorf("%d entries, %v", len(f.Miss), err)
	}
}

func TestBadPacketsNameTheFault(t *testing.T) {
	head := func(text string) []byte { return packet.Append(nil, []byte(text), nil) }
	for _, c := range []struct {
		packet []byte
		want   string
	}{
		{[]byte{0}, "ends inside"},
		{[]byte{0xff, 0xff, '{'}, "head of 65535 bytes and has 1"},
		{head(``), "not a JSON object"},
		{head(`null`), "not a JSON object"},
		{head(`[1]`), "not a JSON object"},
		{head("{\"c\":1,\"_\":\"\xff\"}"), "UTF-8"},
		{head(`{}`), `"c" above zero`},
		{head(`{"c":0}`), `"c" above zero`},
		{head(`{"c":"1"}`), `"c" has the wrong type`},
		{head(`{"c":4294967296}`), `"c" has the wrong type or is out of range`},
		{head(`{"c":1,"seq":-1}`), `"seq"`},
		{head(`{"c":1,"ack":1.5}`), `"ack"`},
		{head(`{"c":1,"miss":[-1]}`), `"miss"`},
		{head(`{"c":1,"type":7}`), `"type"`},
	} {
		if _, err := packet.ParseFrame(c.packet); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: %v; want %q", c.packet, err, c.want)
		}
	}
}

func TestFramesRoundTrip(t *testing.T) {
	value := rapid.Map(rapid.MapOfN(rapid.String(), rapid.Int(), 0, 4), func(m map[string]int) json.RawMessage { return jsontext.Of(m) })
	rapid.Check(t, func(t *rapid.T) {
		f := packet.Frame{
			Channel: rapid.Uint32Range(1, math.MaxUint32).Draw(t, "c"),
			Type:    rapid.String().Draw(t, "type"),
			Miss:    rapid.SliceOfN(rapid.Uint32(), 0, packet.MaxMiss).Draw(t, "miss"),
			End:     rapid.Bool().Draw(t, "end"),
			Err:     rapid.String().Draw(t, "err"),
			App:     rapid.OneOf(value, rapid.Just[json.RawMessage](nil)).Draw(t, "_"),
			Other:   rapid.MapOfN(rapid.StringMatching(`x.{0,9}`), value, 0, 3).Draw(t, "other"),
			Body:    rapid.SliceOf(rapid.Byte()).Draw(t, "body"),
		}
		f.HasSeq = rapid.Bool().Draw(t, "has seq")
		if f.HasSeq {
			f.Seq = rapid.Uint32().Draw(t, "seq")
		}
		f.HasAck = rapid.Bool().Draw(t, "has ack")
		if f.HasAck {
			f.Ack = rapid.Uint32().Draw(t, "ack")
		}
		got, err := packet.ParseFrame(f.Append([]byte("prefix"))[len("prefix"):])
		if err != nil || diff(f, got) != "" {
			t.Fatalf("%v %s", err, diff(f, got))
		}
	})
}

func FuzzParseFrame(f *testing.F) {
	for head := range captures() {
		f.Add(packet.Append(nil, []byte(head), []byte("body")))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		first, err := packet.ParseFrame(input)
		if err != nil || len(input) > packet.MaxDatagram {
			return
		}
		second, err := packet.ParseFrame(first.Append(nil))
		if err != nil || diff(first, second) != "" || !bytes.HasSuffix(input, first.Body) {
			t.Errorf("%v %s", err, diff(first, second))
		}
	})
}
