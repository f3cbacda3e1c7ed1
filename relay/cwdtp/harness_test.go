package cwdtp_test

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const requestKey = "AQIDBAUGBwg="

func start(t *testing.T, configure ...func(*node.Config)) *nodetest.Cluster {
	t.Helper()
	t.Parallel()
	return nodetest.Start(t, 2, configure...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func declare(t *testing.T, spec string) func(*node.Config) {
	path := nodetest.WriteFile(t, "room.yaml", "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: room}\nspec: "+spec+"\n")
	return func(c *node.Config) { c.Policy.Path = path }
}

// A client shows a test every frame, and does nothing by itself.
type client struct {
	t     *testing.T
	conn  net.Conn
	input *bufio.Reader
	// The kinds of frame that it sends, and insists on.
	sendsText, wantsText bool
	// id and self are how notices give the client, once it has joined.
	id   int
	self string
}

func dial(t *testing.T, c *nodetest.Cluster, at int, subprotocol, query string) *client {
	t.Helper()
	conn, err := net.Dial("tcp", c.Addr(at, node.GameListener))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(nodetest.Patience)))
	fmt.Fprintf(conn, "GET /play?%s HTTP/1.1\r\nHost: relay\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"+
		"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Extensions: permessage-deflate\r\nSec-WebSocket-Protocol: %s\r\n\r\n", query, subprotocol)
	input := bufio.NewReader(conn)
	response, err := http.ReadResponse(input, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusSwitchingProtocols || response.Header.Get("Sec-WebSocket-Protocol") != subprotocol {
		t.Fatalf("the upgrade was answered with %s, %v", response.Status, response.Header)
	}
	return &client{t: t, conn: conn, input: input}
}

// dialWithHello returns a client of generation C that has sent its hello.
func dialWithHello(t *testing.T, c *nodetest.Cluster, at int, query string) *client {
	t.Helper()
	cl := dial(t, c, at, codec.Subprotocol, query)
	cl.sendHello()
	return cl
}

func connect(t *testing.T, c *nodetest.Cluster, at int, query string) *client {
	t.Helper()
	cl := dialWithHello(t, c, at, query)
	cl.await(codec.ServerHello)
	return cl
}

// pair returns Ann and Bob in one room on two nodes, with nothing left to read.
func pair(t *testing.T, c *nodetest.Cluster) (ann, bob *client) {
	t.Helper()
	ann = connect(t, c, 0, "channel=room&name=Ann")
	ann.joined()
	bob = connect(t, c, 1, "channel=room&name=Bob")
	bob.joined()
	ann.await("relay::peer-joined")
	return ann, bob
}

func (c *client) sendHello() {
	c.send(codec.Message{Event: codec.ClientHello, Meta: codec.Meta{RequestKey: requestKey}, Data: []byte("[[]]")})
}

func (c *client) writeFrame(f ws.Frame) {
	c.t.Helper()
	if _, err := c.conn.Write(ws.MustCompileFrame(ws.MaskFrame(f))); err != nil {
		c.t.Fatal(err)
	}
}

func (c *client) send(m codec.Message) {
	c.t.Helper()
	if c.sendsText {
		c.writeFrame(ws.NewTextFrame(codec.Append(nil, m, true)))
	} else {
		c.writeFrame(ws.NewBinaryFrame(codec.Append(nil, m, false)))
	}
}

func (c *client) emit(event, data string) {
	c.t.Helper()
	c.send(codec.Message{Event: event, Data: []byte(data)})
}

func (c *client) readFrame() ws.Frame {
	c.t.Helper()
	header, err := ws.ReadHeader(c.input)
	must(c.t, err)
	payload := make([]byte, header.Length)
	_, err = io.ReadFull(c.input, payload)
	must(c.t, err)
	return ws.Frame{Header: header, Payload: payload}
}

func (c *client) decode(f ws.Frame) codec.Message {
	c.t.Helper()
	m, err := codec.Decode(f.Payload, c.wantsText)
	if err != nil || (f.Header.OpCode == ws.OpText) != c.wantsText {
		c.t.Fatalf("got a frame of type %d with %.200q: %v", f.Header.OpCode, f.Payload, err)
	}
	return m
}

// await returns the next message, which must be that event. It answers pings on the way.
func (c *client) await(event string) codec.Message {
	c.t.Helper()
	m := c.decode(c.readFrame())
	for ; m.Event == codec.Ping && event != codec.Ping; m = c.decode(c.readFrame()) {
		c.emit(codec.Pong, "[[]]")
	}
	if m.Event != event {
		c.t.Fatalf("got %.80q with %s %.200s, want %.80q", m.Event, jsontext.Of(m.Meta), m.Data, event)
	}
	return m
}

func (c *client) expect(event, data string) {
	c.t.Helper()
	if got := c.await(event).Data; string(got) != data {
		c.t.Fatalf("%.80s has %.300s, want %.300s", event, got, data)
	}
}

// joined returns the data of the next message, which must say that the client has joined.
func (c *client) joined() string {
	c.t.Helper()
	data := c.await("relay::joined").Data
	var notice [1]struct{ Self json.RawMessage }
	var self struct{ ID int }
	if json.Unmarshal(data, &notice) != nil || json.Unmarshal(notice[0].Self, &self) != nil {
		c.t.Fatalf("joined with %s", data)
	}
	c.id, c.self = self.ID, string(notice[0].Self)
	return string(data)
}

func (c *client) expectError(event string, code reason.Code, cause string) {
	c.t.Helper()
	data := c.await("relay::error").Data
	var notice [1]struct{ Event, Code, Reason string }
	if err := json.Unmarshal(data, &notice); err != nil || notice[0].Event != event || notice[0].Code != string(code) || !strings.Contains(notice[0].Reason, cause) {
		c.t.Fatalf("got the error %s, want %s for %q because of %q", data, code, event, cause)
	}
}

func (c *client) expectClose(code reason.Code, cause string) {
	c.t.Helper()
	meta := c.await(codec.Close).Meta
	if !strings.HasPrefix(*meta.Reason, string(code)+": ") || !strings.Contains(*meta.Reason, cause) || *meta.Error != (code != reason.Draining) {
		c.t.Fatalf("closed with %s, want %s because of %q", jsontext.Of(meta), code, cause)
	}
}

// expectCloseCode leaves any ping before it unanswered.
func (c *client) expectCloseCode(want uint16) {
	c.t.Helper()
	f := c.readFrame()
	for f.Header.OpCode != ws.OpClose && c.decode(f).Event == codec.Ping {
		f = c.readFrame()
	}
	if f.Header.OpCode != ws.OpClose || len(f.Payload) < 2 || binary.BigEndian.Uint16(f.Payload) != want {
		c.t.Fatalf("got a frame of type %d with %q, want the close code %d", f.Header.OpCode, f.Payload, want)
	}
	_ = c.conn.(*net.TCPConn).CloseWrite() // the server may have gone already
	if rest, _ := io.ReadAll(c.input); len(rest) > 0 {
		c.t.Fatalf("%q follows the close", rest)
	}
}

func expectCount(t *testing.T, c *nodetest.Cluster, metric string, code reason.Code, want float64) {
	t.Helper()
	nodetest.Eventually(t, metric+" counts "+string(code), func() bool { return c.Metric(metric, "cwdtp", string(code)) >= want })
	if got := c.Metric(metric, "cwdtp", string(code)); got != want {
		t.Errorf("%s counts %s %v times, want %v", metric, code, got, want)
	}
}
