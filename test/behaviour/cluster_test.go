package behaviour

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A testCluster connects each new client to the next node.
type testCluster struct {
	*nodetest.Cluster
	t    *testing.T
	turn int
}

// onOneAndThree runs a test against both sizes of cluster.
func onOneAndThree(t *testing.T, test func(*testing.T, *testCluster), configure ...func(*node.Config)) {
	t.Parallel()
	for name, size := range map[string]int{"one node": 1, "three nodes": 3} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newTestCluster(t, size, configure...))
		})
	}
}

func newTestCluster(t *testing.T, size int, configure ...func(*node.Config)) *testCluster {
	return &testCluster{Cluster: nodetest.Start(t, size, configure...), t: t}
}

func withoutRateLimits(c *node.Config) { c.Limits.MaxMessageRate, c.Limits.MaxByteRate = 0, 0 }

func (w *testCluster) game(index int) string { return w.Addr(index, node.GameListener) }

// next returns where the next client connects.
func (w *testCluster) next() string {
	w.turn++
	return w.game(w.turn - 1)
}

// udpAddr returns where the latest client's datagrams go.
func (w *testCluster) udpAddr() string { return w.game(w.turn) }

func (w *testCluster) dial(name string) *client.Client {
	w.t.Helper()
	addr := w.next()
	return clienttest.Dial(w.t, addr, client.Options{Name: name, UDPAddr: w.udpAddr()})
}

func (w *testCluster) join(name, channel string, flags ...client.JoinFlag) (*client.Client, *client.Channel) {
	w.t.Helper()
	c := w.dial(name)
	return c, clienttest.Enter(w.t, c, channel, flags...)
}

func (w *testCluster) raw() *lacewingtest.Conn {
	w.t.Helper()
	return lacewingtest.Dial(w.t, w.next()).Connect()
}

func (w *testCluster) webSocket() *lacewingtest.Conn {
	w.t.Helper()
	return lacewingtest.DialWebSocket(w.t, w.next()).Connect()
}

// native returns a raw client whose UDP is bound.
func (w *testCluster) native() (*lacewingtest.Conn, *lacewingtest.Datagrams) {
	w.t.Helper()
	c := w.raw()
	return c, lacewingtest.OpenDatagrams(w.t, "127.0.0.1", w.udpAddr()).Hello(c.ID)
}

// poller returns a long-poll client whose every request goes to another node than the last.
func (w *testCluster) poller() *lacewingtest.Poller {
	w.t.Helper()
	addr := w.next()
	return lacewingtest.Init(w.t, addr, w.game(w.turn), w.game(w.turn+1))
}

// seat puts raw clients, named A, B and so on, in the channel Room, and returns each one's id for it.
func seat(clients ...*lacewingtest.Conn) (rooms []lacewingtest.ID) {
	for i, c := range clients {
		name := string(rune('A' + i))
		rooms = append(rooms, c.Join(name, "Room"))
		for j, earlier := range clients[:i] {
			earlier.Expect(`90 %v %v 00 "%s"`, rooms[j], c.ID, name)
		}
	}
	return rooms
}

func (w *testCluster) drops(code reason.Code) int {
	return int(w.Metric("bobbin_drops_total", "lacewing", string(code)))
}

func (w *testCluster) awaitCount(metric string, code reason.Code, least int) {
	w.t.Helper()
	nodetest.Eventually(w.t, metric+" counts "+string(code), func() bool {
		return int(w.Metric(metric, "lacewing", string(code))) >= least
	})
}

type notice struct {
	Notice, Request, Text, Address, Node string
	Code                                 reason.Code
	Channel, Peer                        lacewingtest.ID
}

func parseNotice(t *testing.T, message []byte) (n notice) {
	t.Helper()
	text, isNotice := bytes.CutPrefix(message, []byte{0x10, 0xff})
	if err := json.Unmarshal(text, &n); !isNotice || err != nil {
		t.Fatalf("%q is no notice: %v", message, err)
	}
	return n
}

func expectNotice(t *testing.T, c *lacewingtest.Conn, kind string, code reason.Code) notice {
	t.Helper()
	n := parseNotice(t, c.Next())
	if n.Notice != kind || n.Code != code {
		t.Fatalf("got %+v, want the notice %q with the code %q", n, kind, code)
	}
	return n
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w *testCluster) awaitNoChannels() {
	w.t.Helper()
	nodetest.Eventually(w.t, "no channel is left", func() bool {
		for _, n := range w.Live() {
			if channels, _ := n.Hub().OwnedChannels(); len(channels) > 0 {
				return false
			}
		}
		return true
	})
}
