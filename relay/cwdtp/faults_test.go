package cwdtp_test

import (
	"strings"
	"testing"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestAMalformedMessageCostsOnlyItself(t *testing.T) {
	c := start(t)
	ann, bob := pair(t, c)
	for cause, frame := range map[string]ws.Frame{
		"not JSON":                ws.NewTextFrame([]byte(`{"event":`)),
		"odd length":              ws.NewBinaryFrame([]byte("{\x00}")),
		"nests deeper":            ws.NewTextFrame([]byte(strings.Repeat("[", 100000))),
		`"data" must be an array`: ws.NewTextFrame([]byte(`{"event":"a","meta":{},"data":null}`)),
		`unknown field "from"`:    ws.NewTextFrame([]byte(`{"event":"a","meta":{"from":1},"data":[]}`)),
	} {
		bob.emit("before", "[]")
		bob.writeFrame(frame)
		bob.emit("after", "[]")
		bob.expectError("", reason.ProtocolError, cause)
		ann.expect("before", "[]")
		ann.expect("after", "[]")
	}
	expectCount(t, c, "bobbin_drops_total", reason.ProtocolError, 5)
}

func TestBadEvents(t *testing.T) {
	ann, bob := pair(t, start(t))
	for _, name := range []string{"error", "connect", "disconnect", "disconnecting", "message", "pingTimeout", "abortingHandshake", "newListener", "removeListener"} {
		bob.emit(name, "[]")
		bob.expectError(name, reason.InvalidName, "reserved")
	}
	bob.emit(codec.Ping, "[]")
	bob.emit(codec.Pong, "[]")
	bob.emit(codec.CloseAck, "[]")
	for _, bad := range []struct {
		event, data string
		code        reason.Code
		cause       string
	}{
		{codec.ClientHello, "[]", reason.ProtocolError, "reserved"},
		{codec.ServerHello, "[]", reason.ProtocolError, "reserved"},
		{codec.Close, "[]", reason.ProtocolError, `needs a "reason"`},
		{"relay::peer-left", "[]", reason.Unsupported, "no request"},
		{"relay::name", "[]", reason.ProtocolError, "the name must be a string"},
		{"relay::token", "[1]", reason.ProtocolError, "the token must be a string"},
		{"relay::join", "[null]", reason.ProtocolError, "the channel must be a string"},
		{"relay::join", `["a",{"hiden":true}]`, reason.ProtocolError, `unknown field "hiden"`},
		{"relay::leave", "[1]", reason.ProtocolError, "the channel must be a string"},
		{"relay::leave", `["` + strings.Repeat("x", 1000) + `"]`, reason.UnknownChannel, "not in that channel"},
		{"relay::kick", "[65536]", reason.ProtocolError, "from 0 to 65535"},
		{"relay::kick", "[null]", reason.ProtocolError, "from 0 to 65535"},
		{"relay::send", `[7,"a"]`, reason.ProtocolError, "must be an object"},
		{"relay::send", `[{"blast":"yes"},"a"]`, reason.ProtocolError, "cannot be this string"},
		{"relay::send", `[{"peer":null},"private"]`, reason.ProtocolError, "from 0 to 65535"},
		{"relay::send", `[{"peer":1,"server":true},"a"]`, reason.ProtocolError, "no peer or channel"},
		{"relay::send", `[{}]`, reason.ProtocolError, "name must be a string"},
		{"relay::send", `[{},"cwdtp::close"]`, reason.InvalidName, "reserved"},
		{"relay::send", `[{},"relay::left"]`, reason.InvalidName, "reserved"},
	} {
		bob.emit(bad.event, bad.data)
		bob.expectError(bad.event, bad.code, bad.cause)
	}
	bob.emit("good", "[]")
	ann.expect("good", "[]")
}

func TestEndlessFaultsEndTheConnection(t *testing.T) {
	ann, bob := pair(t, start(t))
	for range 100 {
		bob.writeFrame(ws.NewTextFrame([]byte("x")))
		bob.expectError("", reason.ProtocolError, "not JSON")
	}
	bob.expectClose(reason.ProtocolError, "100 messages were malformed")
	bob.emit(codec.CloseAck, "[]")
	bob.expectCloseCode(1002)
	ann.expectDeparture(reason.ProtocolError)
}

func TestWhatIsNotRelayedCountsAgainstTheByteRate(t *testing.T) {
	c := start(t, func(c *node.Config) { c.Limits.MaxByteRate = 100 })
	for name, frame := range map[string]string{
		"pong":     `{"event":"cwdtp::pong","meta":{},"data":["PAD"]}`,
		"reserved": `{"event":"error","meta":{},"data":["PAD"]}`,
		"nowhere":  `{"event":"relay::send","meta":{},"data":[{"channel":"other","blast":true},"a","PAD"]}`,
		"padded":   `{"event":"a","meta":{},"data":[],"padding":"PAD"}`,
	} {
		cl := connect(t, c, 0, "channel="+name)
		cl.joined()
		cl.writeFrame(ws.NewTextFrame([]byte(strings.Replace(frame, "PAD", strings.Repeat("x", 50_000), 1))))
		peer := c.Nodes[0].Hub().PeerByID(uint16(cl.id))
		// Three in a row, since a request that is just ending also makes a peer wait.
		waits := 0
		nodetest.Eventually(t, "the sender of "+name+" must wait", func() bool {
			waits++
			if peer.Ready() {
				waits = 0
			}
			return waits == 3
		})
	}
}

func TestSizeLimits(t *testing.T) {
	const limit = 16 << 10
	c := start(t, func(c *node.Config) { c.Limits.MaxMessageBytes = limit })
	ann, bob := pair(t, c)
	text := func(size int) string { return `["` + strings.Repeat("x", size) + `"]` }
	bob.emit("over", text(limit+1))
	bob.expectError("over", reason.MessageTooLarge, "16384 bytes")
	bob.sendsText = true
	bob.emit("padded", "[1"+strings.Repeat(" ", limit+64<<10)+"]")
	bob.expectError("padded", reason.MessageTooLarge, "bytes of JSON")
	bob.emit("full", text(limit))
	ann.expect("full", text(limit))

	piece := make([]byte, 32<<10)
	bob.writeFrame(ws.NewFrame(ws.OpBinary, false, piece))
	for range 5 {
		bob.writeFrame(ws.NewFrame(ws.OpContinuation, false, piece))
	}
	bob.expectClose(reason.MessageTooLarge, "")
	bob.expectCloseCode(1009)
	ann.expectDeparture(reason.MessageTooLarge)
}

func TestAMessageSplitAtEveryByte(t *testing.T) {
	ann, bob := pair(t, start(t))
	payload := codec.Append(nil, codec.Message{Event: "echo", Data: []byte(`["é😀"]`)}, false)
	for cut := range payload {
		bob.writeFrame(ws.NewFrame(ws.OpBinary, false, payload[:cut]))
		bob.writeFrame(ws.NewFrame(ws.OpContinuation, true, payload[cut:]))
		ann.expect("echo", `["é😀"]`)
	}
}
