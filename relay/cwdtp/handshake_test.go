package cwdtp_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/cwdtp"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func TestTheOpeningDecidesEncodingAndHash(t *testing.T) {
	const ascii, wide = "Qp2aPk2j0TzOOOd0EDeHofRrsdM=", "Qpl9F5MWMj9Gp9HH+rpwYc6xZTI="
	c := start(t, func(c *node.Config) {
		if c.Cluster.NodeName == "node-2" {
			c.CWDTP.KeyHash = cwdtp.UTF16KeyHash
		}
	})
	ids := map[string]bool{}
	var clients []*client
	for _, g := range []struct {
		at                   int
		subprotocol, query   string
		sendsText, wantsText bool
		key                  string
	}{
		{0, "pow::cwdtp", "", false, false, wide},           // A
		{0, "pow::cwdtp", "frames=text", false, true, wide}, // A, at its safest
		{1, "pow.cwdtp", "", false, false, wide},            // B
		{0, "pow.cwdtp", "", false, false, ascii},           // C
		{1, "pow.cwdtp", "", true, true, ascii},             // D
		{1, "pow::cwdtp", "", true, true, ascii},
	} {
		cl := dial(t, c, g.at, g.subprotocol, "auth=&playername=x&channel=room&"+g.query)
		cl.sendsText, cl.wantsText = g.sendsText, g.wantsText
		cl.sendHello()
		hello := cl.await(codec.ServerHello)
		if id := hello.Meta.ConnectionID; hello.Meta.ResponseKey != g.key || len(id) != 24 || ids[id] || string(hello.Data) != "[]" {
			t.Errorf("%+v: got %s %s", g, jsontext.Of(hello.Meta), hello.Data)
		}
		ids[hello.Meta.ConnectionID] = true
		cl.emit(codec.ServerHelloAck, "[]")
		clients = append(clients, cl)
	}

	const data = `["é😀",18446744073709551617]`
	clients[4].emit("echo", data)
	for i, cl := range clients {
		if i > 0 { // generation A is spared the notices
			cl.joined()
			if !regexp.MustCompile(`^{"id":(\d+),"name":"guest-\d+"}$`).MatchString(cl.self) {
				t.Errorf("a client without a name is %s", cl.self)
			}
			for range clients[i+1:] {
				cl.await("relay::peer-joined")
			}
		}
		if i != 4 {
			cl.expect("echo", data)
		}
	}
	clients[0].emit("relay::name", `["Ann"]`)
	clients[0].expect("relay::named", `[{"name":"Ann"}]`)
}

func TestKeyHashFlag(t *testing.T) {
	for text, want := range map[string]cwdtp.KeyHash{"ascii": cwdtp.ASCIIKeyHash, "utf-16le": cwdtp.UTF16KeyHash} {
		got := 1 - want
		err := got.UnmarshalText([]byte(text))
		if again, _ := got.MarshalText(); err != nil || got != want || string(again) != text {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	if err := new(cwdtp.KeyHash).UnmarshalText([]byte("md5")); err == nil {
		t.Error("md5 passes")
	}
}

func TestBadOpenings(t *testing.T) {
	c := start(t)
	const hello = `{"event":"cwdtp::client-hello","meta":{"req_key":"AAAAAAAAAAA="},"data":[]}`
	for _, bad := range []struct {
		query, payload string
		text           bool
		cause          string
		code           uint16
	}{
		{"", "{", true, "not JSON", 1002},
		{"", "abc", false, "odd length", 1002},
		{"", hello + " ", false, "UTF-16LE", 1002},
		{"", `{"event":"move","meta":{},"data":[]}`, true, "first event", 1002},
		{"", `{"event":"cwdtp::client-hello","meta":{},"data":[]}`, true, "req_key", 4000},
		{"channel=100%", hello, true, "query is malformed", 1002},
		{"frames=big", hello, true, "frames", 1002},
		{"envelope=1", hello, true, "envelope", 1002},
	} {
		cl := dial(t, c, 1, codec.Subprotocol, bad.query)
		cl.wantsText = bad.text
		if bad.text {
			cl.writeFrame(ws.NewTextFrame([]byte(bad.payload)))
		} else {
			cl.writeFrame(ws.NewBinaryFrame([]byte(bad.payload)))
		}
		cl.expectClose(reason.ProtocolError, bad.cause)
		cl.expectCloseCode(bad.code)
	}
	expectCount(t, c, "bobbin_refusals_total", reason.ProtocolError, 8)
}

func TestARefusedSeatAbortsTheOpening(t *testing.T) {
	c := start(t)
	ann, bob := pair(t, c)
	for query, code := range map[string]reason.Code{
		"channel=ROOM&name=ann":  reason.NameTaken,
		"channel=room&name=a%0A": reason.InvalidName,
		"channel=%20&name=Cy":    reason.InvalidName,
		"channel=room&token=x":   reason.TokenInvalid,
	} {
		cl := dialWithHello(t, c, 1, query)
		cl.expectClose(code, "")
		cl.expectCloseCode(1008)
	}
	bob.emit("next", "[]")
	ann.expect("next", "[]")
}

func TestEventsBehindTheHelloWaitForTheSeat(t *testing.T) {
	c := start(t)
	ann, _ := pair(t, c)
	for at := range 2 {
		cy := dialWithHello(t, c, at, "channel=room")
		cy.emit("early", "[1]")
		ann.await("relay::peer-joined")
		ann.expect("early", "[1]")
	}
}

func TestAWebSocketPongDoesNotStallTheSeating(t *testing.T) {
	c := start(t)
	hello := ws.NewBinaryFrame(codec.Append(nil, codec.Message{Event: codec.ClientHello, Meta: codec.Meta{RequestKey: requestKey}}, false))
	for at := range 2 { // on one of them, the join has to wait for the other
		cl := dial(t, c, at, codec.Subprotocol, "channel=room")
		_, err := cl.conn.Write(append(ws.MustCompileFrame(ws.MaskFrame(hello)), ws.MustCompileFrame(ws.MaskFrame(ws.NewPongFrame(nil)))...))
		must(t, err)
		cl.await(codec.ServerHello)
		cl.joined()
	}
}

func TestTokens(t *testing.T) {
	secret := strings.Repeat("s", 32)
	key := nodetest.WriteFile(t, "key", secret)
	c := start(t, func(c *node.Config) { c.RequireToken, c.Backend.TokenKeyFile = true, key })
	mint := func(name string, life time.Duration) string {
		minted, err := token.Mint([]byte(secret), channel.Grant{Name: name, Channels: []string{"room"}, Expires: time.Now().Add(life)})
		if err != nil {
			t.Fatal(err)
		}
		return url.QueryEscape(minted)
	}
	good := mint("Ann", time.Hour)
	for query, code := range map[string]reason.Code{
		"channel=room": reason.TokenMissing,
		"channel=room&token=" + mint("", -time.Hour): reason.TokenExpired,
		"channel=vault&token=" + good:                reason.TokenWrongChannel,
		"channel=room&name=Eve&token=" + good:        reason.TokenInvalid,
	} {
		dialWithHello(t, c, 1, query).expectClose(code, "")
	}
	ann := connect(t, c, 0, "channel=Room&token="+good)
	ann.joined()
	if !strings.Contains(ann.self, `"name":"Ann"`) {
		t.Errorf("the token's holder is %s", ann.self)
	}

	bob := connect(t, c, 1, "name=Bob")
	bob.emit("relay::join", `["room"]`)
	bob.expectError("relay::join", reason.TokenMissing, "")
	bob.emit("relay::token", `["nonsense"]`)
	bob.expectError("relay::token", reason.TokenInvalid, "")
	bob.emit("relay::token", `["`+mint("Bob", time.Hour)+`"]`)
	bob.emit("relay::join", `["room"]`)
	bob.expect("relay::token-accepted", `[{"name":"Bob"}]`)
	bob.joined()
	if strings.Contains(c.Log(), good) {
		t.Error("the token is in the log")
	}
}

func TestNoHello(t *testing.T) {
	c := start(t, func(c *node.Config) { c.HandshakeTimeout = time.Second })
	dial(t, c, 1, codec.Subprotocol, "").expectCloseCode(4002)
	expectCount(t, c, "bobbin_refusals_total", reason.HandshakeTimeout, 1)
}
