package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
)

func unhex(text string) []byte {
	raw, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return raw
}

func wide(text string) []byte { return appendUTF16(nil, []byte(text)) }

// A conversation between a client and a server of generation C, with the payload length that each frame's header gave.
var captured = []struct {
	length int
	text   string
	want   Message
}{
	{0x9a, `{"event":"cwdtp::client-hello","meta":{"req_key":"desW+MACDLg="},"data":[[]]}`, Message{ClientHello, Meta{RequestKey: "desW+MACDLg="}, []byte("[[]]")}},
	{
		0xfc, `{"event":"cwdtp::server-hello","meta":{"res_key":"qrJYGfETflFk71Z8wWkOQnox5UE=","cid":"q8eoOvCV9CtneEe9bCG_bvfD"},"data":[[]]}`,
		Message{ServerHello, Meta{ResponseKey: "qrJYGfETflFk71Z8wWkOQnox5UE=", ConnectionID: "q8eoOvCV9CtneEe9bCG_bvfD"}, []byte("[[]]")},
	},
	{0x52, `{"event":"echo","meta":{},"data":["é😀"]}`, Message{"echo", Meta{}, []byte(`["é😀"]`)}},
	{0x5a, `{"event":"cwdtp::ping","meta":{},"data":[[]]}`, Message{Ping, Meta{}, []byte("[[]]")}},
	{0x5a, `{"event":"cwdtp::pong","meta":{},"data":[[]]}`, Message{Pong, Meta{}, []byte("[[]]")}},
	{0x94, `{"event":"cwdtp::close","meta":{"error":false,"reason":"bye"},"data":[[]]}`, Message{Close, Meta{Error: new(false), Reason: new("bye")}, []byte("[[]]")}},
	{0x64, `{"event":"cwdtp::close-ack","meta":{},"data":[[]]}`, Message{CloseAck, Meta{}, []byte("[[]]")}},
}

func TestCapturedConversation(t *testing.T) {
	for _, c := range captured {
		if got := Append(nil, c.want, true); string(got) != c.text {
			t.Errorf("got %s, want %s", got, c.text)
		}
		payload := Append(nil, c.want, false)
		if len(payload) != c.length {
			t.Errorf("%s has %d bytes in UTF-16, want %d", c.text, len(payload), c.length)
		}
		if got, err := Decode(payload, false); err != nil || !cmp.Equal(got, c.want) {
			t.Errorf("%s: got %+v, %v", c.text, got, err)
		}
	}
}

func TestCapturedHelloBytes(t *testing.T) {
	hello := unhex(`
		7b0022006500760065006e00740022003a00 2200630077006400740070003a003a00
		63006c00690065006e0074002d00680065006c006c006f0022002c00 22006d0065007400610022003a007b00
		22007200650071005f006b006500790022003a00 220064006500730057002b004d004100430044004c0067003d0022007d002c00
		2200640061007400610022003a005b005b005d005d007d00`)
	if got := Append(nil, captured[0].want, false); !bytes.Equal(got, hello) {
		t.Errorf("got %x, want %x", got, hello)
	}
	for cut := range hello {
		if _, err := Decode(hello[:cut], false); err == nil {
			t.Errorf("the first %d bytes pass for a message", cut)
		}
	}
}

func TestResponseKeys(t *testing.T) {
	for _, c := range []struct {
		key  string
		wide bool
		want string
	}{
		{"AAAAAAAAAAA=", false, "YlBN6ZHNX6nA2oYsVODh96OTwFg="},
		{"AAAAAAAAAAA=", true, "O8x0ft6xPwRlxfqdgU+ZIZOBA+A="},
		{"AQIDBAUGBwg=", false, "Qp2aPk2j0TzOOOd0EDeHofRrsdM="},
		{"AQIDBAUGBwg=", true, "Qpl9F5MWMj9Gp9HH+rpwYc6xZTI="},
		{"desW+MACDLg=", false, "qrJYGfETflFk71Z8wWkOQnox5UE="},
	} {
		if got := ResponseKey(c.key, c.wide); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestUTF16(t *testing.T) {
	if got := wide("é😀"); !bytes.Equal(got, unhex("e900 3dd8 00de")) {
		t.Errorf("é😀 is %x", got)
	}
	for wire, want := range map[string]string{
		"e900 3dd8 00de": "é😀",
		"fdff":           "\ufffd",
		"3dd8":           `\ud83d`,
		"3dd8 4100":      `\ud83dA`,
		"00de 3dd8 00de": `\ude00😀`,
	} {
		if got := fromUTF16(unhex(wire)); string(got) != want {
			t.Errorf("%s: got %s, want %s", wire, got, want)
		}
	}
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestBadMessagesNameTheirFault(t *testing.T) {
	const good = `{"event":"a","meta":{},"data":[]}`
	for _, c := range []struct {
		payload string
		text    bool
		want    string
	}{
		{"", true, "not JSON"},
		{`{"event":`, true, "not JSON"},
		{good + "x", true, "not JSON"},
		{"[]", true, "not a JSON object"},
		{"null", true, `"event" must be a string`},
		{`{"event":null,"meta":{},"data":[]}`, true, `"event" must be a string`},
		{`{"event":7,"meta":{},"data":[]}`, true, `"event" must be a string`},
		{`{"event":"a","data":[]}`, true, `"meta" must be an object`},
		{`{"event":"a","meta":[],"data":[]}`, true, `"meta" must be an object`},
		{`{"event":"a","meta":{"from":1},"data":[]}`, true, `unknown field "from"`},
		{`{"event":"a","meta":{"req_key":1},"data":[]}`, true, `"req_key" cannot be this number`},
		{`{"event":"a","meta":{},"data":null}`, true, `"data" must be an array`},
		{`{"event":"a","meta":{},"data":{}}`, true, `"data" must be an array`},
		{"{\"event\":\"\xff\",\"meta\":{},\"data\":[]}", true, "not UTF-8"},
		{`{"event":"a","meta":{},"data":[` + nested(MaxDepth+1) + `]}`, true, "nests deeper than 128"},
		{strings.Repeat("[", 1<<20), true, "nests deeper than 128"},
		{string(wide(good)) + " ", false, "odd length"},
		{good + " ", false, "UTF-16LE"},
		{"\xff\xfe" + string(wide(good)), false, "byte order mark"},
		{"\x00" + string(wide(good)[:2*len(good)-1]), false, "UTF-16LE"}, // big-endian
	} {
		if _, err := Decode([]byte(c.payload), c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %q", c.payload, err, c.want)
		}
	}
}

func TestDataKeepsItsSpelling(t *testing.T) {
	for _, data := range []string{
		`[18446744073709551617,1.0,1e400,-0]`, `[ "\u00e9" , {"b":1,"a":2,"a":3} ]`, `["\ud800"]`,
		"[" + nested(MaxDepth) + "]", `["\"` + nested(500) + `"]`,
	} {
		if got, err := Decode(wide(`{"event":"a","meta":{},"data":`+data+`}`), false); err != nil || string(got.Data) != data {
			t.Errorf("%.60s: got %.60s, %v", data, got.Data, err)
		}
	}
}

func TestCutArgument(t *testing.T) {
	for array, want := range map[string][2]string{
		`[]`:                    {``, `[]`},
		`[ ]`:                   {``, `[]`},
		`[ 1 ]`:                 {`1`, `[]`},
		`["a,\",\\",2, 3]`:      {`"a,\",\\"`, `[2, 3]`},
		`[{"a":[1,2],"b":3},4]`: {`{"a":[1,2],"b":3}`, `[4]`},
	} {
		if first, rest := CutArgument([]byte(array)); [2]string{string(first), string(rest)} != want {
			t.Errorf("%s: got %s and %s, want %q", array, first, rest, want)
		}
	}
}

func TestBinaryObjects(t *testing.T) {
	for _, c := range []struct {
		text, arrayType string
		octets          []byte
	}{
		{`{"binary":true,"type":"uint16array","contents":[2,1]}`, "uint16array", []byte{2, 1}},
		{`{"binary":true,"type":"float32array","contents":[0,0,128,63]}`, "float32array", []byte{0, 0, 128, 63}},
		{`{"binary":true,"type":"arraybuffer","contents":[]}`, "arraybuffer", nil},
	} {
		arrayType, octets, ok := Binary([]byte(c.text))
		if again := AppendBinary(nil, c.arrayType, c.octets); !ok || arrayType != c.arrayType || !bytes.Equal(octets, c.octets) || string(again) != c.text {
			t.Errorf("%s: read as %q %v %v, written as %s", c.text, arrayType, octets, ok, again)
		}
	}
	for _, text := range []string{
		`"binary"`, `{"binary":false,"contents":[1]}`, `{"binary":true}`, `{"binary":true,"contents":"AQ=="}`,
		`{"binary":true,"contents":[256]}`, `{"binary":true,"contents":[-1]}`, `{"binary":true,"contents":[1],"more":2}`,
	} {
		if _, _, ok := Binary([]byte(text)); ok {
			t.Errorf("%s passes for a binary object", text)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	argument := rapid.OneOf(rapid.String().AsAny(), rapid.Uint64().AsAny(), rapid.MapOf(rapid.String(), rapid.SliceOf(rapid.Int())).AsAny())
	rapid.Check(t, func(t *rapid.T) {
		want := Message{
			Event: rapid.String().Draw(t, "event"),
			Meta:  Meta{RequestKey: rapid.String().Draw(t, "key"), Reason: rapid.Ptr(rapid.String(), true).Draw(t, "reason")},
			Data:  jsontext.Of(append([]any{}, rapid.SliceOf(argument).Draw(t, "arguments")...)),
		}
		text := rapid.Bool().Draw(t, "text")
		if got, err := Decode(Append(nil, want, text), text); err != nil || !cmp.Equal(got, want) {
			t.Fatalf("%v\n%s", err, cmp.Diff(want, got))
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, c := range captured {
		f.Add([]byte(c.text), true)
		f.Add(wide(c.text), false)
	}
	f.Fuzz(func(t *testing.T, payload []byte, text bool) {
		m, err := Decode(payload, text)
		if err != nil {
			return
		}
		if again, err := Decode(Append(nil, m, !text), !text); err != nil || !cmp.Equal(again, m) {
			t.Fatalf("%v\n%s", err, cmp.Diff(m, again))
		}
		var arguments []json.RawMessage
		if err := json.Unmarshal(m.Data, &arguments); err != nil {
			t.Fatal(err)
		}
		rest := m.Data
		for _, want := range arguments {
			var first []byte
			first, rest = CutArgument(rest)
			if !bytes.Equal(first, want) || !IsValue(first) {
				t.Fatalf("%s: cut %s, want %s", m.Data, first, want)
			}
		}
		if !IsEmptyArray(rest) {
			t.Fatalf("%s: %s is left", m.Data, rest)
		}
	})
}
