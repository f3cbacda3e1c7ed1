package sockety_test

import (
	"encoding/json"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/socketytest"
)

// The Fast Reply codes of refusals.
const reject, notImplemented, unauthorized, badRequest = 1, 2, 3, 4

// A cluster is real nodes that serve Sockety.
type cluster struct {
	*nodetest.Cluster
	t *testing.T
}

func start(t *testing.T, size int, configure ...func(*node.Config)) cluster {
	t.Helper()
	t.Parallel()
	serve := func(c *node.Config) {
		c.Sockety.Listen = "127.0.0.1:0"
		c.Limits.MaxByteRate = 0
		c.IdleTimeout = 0
		c.Sockety.ReplyTimeout, c.Sockety.StallTimeout = 2*nodetest.Patience, 2*nodetest.Patience
	}
	return cluster{nodetest.Start(t, size, append([]func(*node.Config){serve}, configure...)...), t}
}

func strict(c *node.Config) { c.Sockety.Strict = true }

func declare(t *testing.T, spec string) func(*node.Config) {
	path := nodetest.WriteFile(t, "room.yaml", "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: room}\nspec: "+spec)
	return func(c *node.Config) { c.Policy.Path = path }
}

func (c cluster) connect(index int) net.Conn {
	c.t.Helper()
	conn, err := net.Dial("tcp", c.Addr(index, node.SocketyListener))
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { conn.Close() })
	const bufferBytes = 256 << 10 // so that the kernel cannot hide a lack of back-pressure
	if tcp := conn.(*net.TCPConn); tcp.SetReadBuffer(bufferBytes) != nil || tcp.SetWriteBuffer(bufferBytes) != nil {
		c.t.Fatal("cannot size the socket's buffers")
	}
	return conn
}

func (c cluster) dial(index int) client {
	c.t.Helper()
	return c.over(c.connect(index), packet.MaxLanes)
}

func (c cluster) over(conn net.Conn, lanes int) client {
	return client{socketytest.New(c.t, conn, lanes), c.t}
}

func (c cluster) enter(index int, name string) client {
	c.t.Helper()
	return c.dial(index).enter(name, "room")
}

// pair returns Ann and Bob, in one channel on the first two nodes.
func (c cluster) pair() (ann, bob client) {
	c.t.Helper()
	ann, bob = c.enter(0, "Ann"), c.enter(1, "Bob")
	ann.hears(bob)
	return ann, bob
}

func (c cluster) awaitMetric(want float64, name string, labels ...string) {
	c.t.Helper()
	nodetest.Eventually(c.t, name+" "+strings.Join(labels, " ")+" has its value", func() bool { return c.Metric(name, labels...) == want })
}

func (c cluster) awaitDrops(want float64, code reason.Code) {
	c.t.Helper()
	c.awaitMetric(want, "bobbin_drops_total", "sockety", string(code))
}

func (c cluster) awaitDisconnect(code reason.Code) {
	c.t.Helper()
	c.awaitMetric(1, "bobbin_disconnects_total", "sockety", string(code))
}

func (c cluster) awaitTransfers(want float64) {
	c.t.Helper()
	c.awaitMetric(want, "bobbin_sockety_transfers")
}

type client struct {
	*socketytest.Client
	t *testing.T
}

func (c client) enter(name, channel string) client {
	c.t.Helper()
	c.Do("relay.name", name)
	c.Do("relay.join", channel)
	return c
}

// hears checks that both work and that nothing else has come. It also brings the client's node up to date.
func (c client) hears(other client) {
	c.t.Helper()
	other.Send("check", "")
	c.Expect("check", "")
}

func take[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(nodetest.Patience):
		t.Fatalf("gave up waiting for a %T", value)
	}
	return value
}

type peer struct {
	ID   int
	Name string
}

type notice struct {
	ID, Action, Channel, Reason string
	Code                        reason.Code
	Peer, Master                peer
	Peers                       []peer
}

func parse[T any](t *testing.T, m *socketytest.Message) (value T) {
	t.Helper()
	if err := json.Unmarshal(m.Payload, &value); err != nil {
		t.Fatalf("%v: %v", m, err)
	}
	return value
}

func (c client) notice(action string, code reason.Code) notice {
	c.t.Helper()
	m := c.Receive()
	if m.Action != action || m.ExpectsReply || parse[notice](c.t, m).Code != code {
		c.t.Fatalf("got %v, want %s with code %q", m, action, code)
	}
	return parse[notice](c.t, m)
}

func (c client) fastReply(id packet.ID, code int) {
	c.t.Helper()
	if m := c.Receive(); !m.IsFastReply || m.Parent != id || m.Code != code {
		c.t.Fatalf("got %v, want Fast Reply %d to %s", m, code, id)
	}
}

// refusal expects the notice and then the Fast Reply.
func (c client) refusal(id packet.ID, code reason.Code, reply int) {
	c.t.Helper()
	n := c.notice("relay.error", code)
	if n.ID != id.String() || n.Reason == "" {
		c.t.Fatalf("got %+v, want a reason for %s", n, id)
	}
	c.fastReply(id, reply)
}

func (c client) refused(action, payload string, code reason.Code, reply int) {
	c.t.Helper()
	c.refusal(c.Ask(action, payload), code, reply)
}

// closedFor expects a last notice and the connection's end, and returns the reason's text.
func (c client) closedFor(code reason.Code) string {
	c.t.Helper()
	n := c.notice("relay.closing", code)
	if rest := c.Rest(); len(rest) > 0 {
		c.t.Fatalf("the last notice was followed by %v", rest)
	}
	return n.Reason
}

// on writes packets on a lane, and returns to lane 0.
func (c client) on(lane int, packets ...[]byte) {
	c.t.Helper()
	wire := packet.AppendSwitch(nil, lane)
	for _, p := range packets {
		wire = append(wire, p...)
	}
	c.Write(packet.AppendSwitch(wire, 0))
}

// begin writes a header that expects a reply.
func (c client) begin(lane int, h packet.Header) packet.ID {
	c.t.Helper()
	h.ID, h.ExpectsReply = packet.NewID(), true
	c.on(lane, packet.AppendHeader(nil, &h))
	return h.ID
}

func data(content string) []byte            { return packet.AppendData(nil, []byte(content)) }
func stream(content string) []byte          { return packet.AppendStream(nil, []byte(content)) }
func file(index int, content string) []byte { return packet.AppendFile(nil, index, []byte(content)) }
func fileEnd(index int) []byte              { return packet.AppendFileEnd(nil, index) }
func streamEnd() []byte                     { return []byte{packet.StreamEndByte} }
func abort() []byte                         { return []byte{packet.AbortByte} }

func oneFile(size int64) []packet.File { return []packet.File{{Name: "f", Size: size}} }

// noise returns the same bytes each time.
func noise(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }
