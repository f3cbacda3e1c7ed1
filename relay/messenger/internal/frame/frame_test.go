package frame

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

func unhex(text string) []byte {
	raw, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return raw
}

type message struct{ Type, Data string }

// What the Java and Python clients sent to the original server, after their name.
var captured = []struct {
	wire string
	message
}{
	{"0007 5f4c697374656e 00000011 000f 4d657373656e6765723a4576656e74", message{Listen, "\x00\x0fMessenger:Event"}},
	{"0007 5f4c697374656e 00000013 0011 4d657373656e6765723a436c69656e7473", message{Listen, "\x00\x11Messenger:Clients"}},
	{"0007 5f4c697374656e 00000007 0005 41726d3a2a", message{Listen, "\x00\x05Arm:*"}},
	{"0007 41726d3a536574 00000004 00026869", message{"Arm:Set", "\x00\x02hi"}},
	{"0014 4d657373656e6765723a476574436c69656e7473 00000000", message{GetClients, ""}},
	{"000a 5f486561727462656174 00000000", message{Heartbeat, ""}},
	{"000b 5f446973636f6e6e656374 00000000", message{Disconnect, ""}},
}

// readAll cuts frames as a session does, from input that arrives in pieces.
func readAll(maxData int, pieces ...[]byte) (messages []message, rest []byte, fault reason.Reason) {
	for _, piece := range pieces {
		for rest = append(rest, piece...); ; {
			f, length, fault := Cut(rest, maxData)
			if !fault.IsZero() {
				return messages, nil, fault
			}
			if length > len(rest) {
				break
			}
			messages, rest = append(messages, message{string(f.Type), string(f.Data)}), rest[length:]
		}
	}
	return messages, rest, reason.Reason{}
}

func TestCapturesSplitAtEveryByte(t *testing.T) {
	var stream []byte
	var want []message
	for _, c := range captured {
		stream, want = append(stream, unhex(c.wire)...), append(want, c.message)
		if got := Append(nil, c.Type, []byte(c.Data)); !bytes.Equal(got, unhex(c.wire)) {
			t.Errorf("%s is encoded as %x, want %s", c.Type, got, c.wire)
		}
	}
	for cut := range len(stream) + 1 {
		got, rest, fault := readAll(0, stream[:cut], stream[cut:])
		if diff := cmp.Diff(want, got); diff != "" || len(rest) > 0 || !fault.IsZero() {
			t.Fatalf("cut at %d: rest %x, fault %v, messages:\n%s", cut, rest, fault, diff)
		}
	}
}

func TestBuiltInMessagesMatchTheOriginalServer(t *testing.T) {
	for wire, got := range map[string][]byte{
		"000f 4d657373656e6765723a4576656e74 00000020 0006 4c697374656e 0003 626f74 0011 4d657373656e6765723a436c69656e7473": AppendEvent(nil, Listened, "bot", Clients),
		"000f 4d657373656e6765723a4576656e74 00000014 0006 4c697374656e 0003 626f74 0005 41726d3a2a":                         AppendEvent(nil, Listened, "bot", "Arm:*"),
		"0011 4d657373656e6765723a436c69656e7473 00000009 00000001 0003 626f74":                                              AppendClients(nil, []string{"bot"}),
	} {
		if !bytes.Equal(got, unhex(wire)) {
			t.Errorf("got %x, want %s", got, wire)
		}
	}
}

func TestStringsAreOpaque(t *testing.T) {
	for wire, want := range map[string]string{
		"0003 626f74":                 "bot",
		"0000":                        "",
		"000a c3a9 eda0bdedb880 c080": "é\xed\xa0\xbd\xed\xb8\x80\xc0\x80", // Java's modified UTF-8
		"0007 c3a9 f09f9880 00":       "é😀\x00",
	} {
		raw := unhex(wire)
		if got, used := CutString(raw); string(got) != want || used != len(raw) || !bytes.Equal(Strings(want), raw) {
			t.Errorf("%s: got %q in %d bytes, want %q", wire, got, used, want)
		}
		for cut := range raw {
			if _, used := CutString(raw[:cut]); used != 0 {
				t.Errorf("%s: its first %d bytes pass for a string", wire, cut)
			}
		}
	}
}

func TestSizesAreJudgedBeforeTheData(t *testing.T) {
	for wire, want := range map[string]reason.Code{
		"0001 41 ffffffff":      reason.ProtocolError,
		"0001 41 80000000":      reason.ProtocolError,
		"0001 c3a9 00000001 01": reason.ProtocolError, // the Python client counts characters, not bytes
		"0001 41 7fffffff":      reason.MessageTooLarge,
		"0001 41 00000401":      reason.MessageTooLarge,
		"0001 41 00000400":      "",
	} {
		if _, _, fault := Cut(unhex(wire), 1024); fault.Code != want {
			t.Errorf("%s: got %q, want %q", wire, fault.Code, want)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	opaque := rapid.Map(rapid.SliceOfN(rapid.Byte(), 0, 300), func(raw []byte) string { return string(raw) })
	rapid.Check(t, func(t *rapid.T) {
		var stream []byte
		var want []message
		for range rapid.IntRange(1, 8).Draw(t, "count") {
			m := message{opaque.Draw(t, "type"), opaque.Draw(t, "data")}
			stream, want = Append(stream, m.Type, []byte(m.Data)), append(want, m)
		}
		cut := rapid.IntRange(0, len(stream)).Draw(t, "cut")
		got, rest, fault := readAll(300, stream[:cut], stream[cut:])
		if diff := cmp.Diff(want, got); diff != "" || len(rest) > 0 || !fault.IsZero() {
			t.Fatalf("rest %x, fault %v, messages:\n%s", rest, fault, diff)
		}
	})
}

func FuzzCut(f *testing.F) {
	for _, c := range captured {
		f.Add(unhex(c.wire), uint16(3))
	}
	f.Add(unhex("0001 c3a9 00000001 01"), uint16(0))
	f.Fuzz(func(t *testing.T, stream []byte, at uint16) {
		whole, rest, fault := readAll(1024, stream)
		cut := min(int(at), len(stream))
		split, _, splitFault := readAll(1024, stream[:cut], stream[cut:])
		if !cmp.Equal(whole, split) || fault != splitFault {
			t.Fatalf("whole: %q, %v; cut at %d: %q, %v", whole, fault, cut, split, splitFault)
		}
		var again []byte
		for _, m := range whole {
			again = Append(again, m.Type, []byte(m.Data))
		}
		again = append(again, rest...)
		if !bytes.HasPrefix(stream, again) || fault.IsZero() && len(again) != len(stream) {
			t.Fatalf("%x is encoded again as %x", stream, again)
		}
	})
}
