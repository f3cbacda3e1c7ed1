//go:build e2e && linux

package telehash_test

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

func twoNodes(t *testing.T, configure ...func(*node.Config)) *nodetest.Cluster {
	t.Helper()
	t.Parallel()
	return nodetest.Start(t, 2, append(configure, telehashtest.Enable(t))...)
}

func TestClientsOfBothCipherSetsMeetAcrossNodes(t *testing.T) {
	c := twoNodes(t)
	ann, bob := connect(t, c.Nodes[0], "default"), connect(t, c.Nodes[1], "3a")
	annID := ann.join("start", "Zoë")
	bob.do("start", "refused", object{"channel": "room", "name": "ZOË"}, "")
	if e := bob.next(); !strings.HasPrefix(e.Err, "name_taken: ") {
		t.Fatalf("%+v", e)
	}
	bob.join("safe", "Bob")

	ann.do("send", "room", object{"m": "héllo"}, "a body")
	bob.receive(annID, `{"m":"héllo"}`, "a body")
	bob.do("send", "room", object{}, strings.Repeat("x", 1298))
	ann.receive(0, `{}`, strings.Repeat("x", 1298))
	bob.do("send", "room", object{}, strings.Repeat("x", 1299))
	if e := bob.await("error"); !strings.Contains(string(e.App), "message_too_large") {
		t.Fatalf("%+v", e)
	}

	check(t, c.Nodes[1].Hub().Broadcast(t.Context(), "room", false, relay.Message{Subchannel: 7, Payload: []byte("all")}))
	for _, member := range []*client{ann, bob} {
		member.receive(0, `{"topic":"7","kind":"text"}`, "all")
	}
	bob.do("seek", "", nil, "")
	if e := bob.await(""); e.Err != "" || string(e.App) != "[]" {
		t.Fatalf("%+v", e)
	}
	ann.do("end", "room", nil, "")
	if e := bob.await("peer_left"); !strings.Contains(string(e.App), `"name":"Zoë"`) {
		t.Fatalf("%+v", e)
	}
	check(t, c.Nodes[0].Hub().PeerByID(annID).ForceJoin(t.Context(), "match"))
	if e := ann.await("joined"); e.Channel != "opened by the relay" || !strings.Contains(string(e.App), `"channel":"match"`) {
		t.Fatalf("%+v", e)
	}
}

// The client forgets a channel after 10 s and a path after 30 s, and its own keep-alive comes every 25 s.
func TestChannelsOutlastTheClientsTimeouts(t *testing.T) {
	c := twoNodes(t, func(c *node.Config) { c.IdleTimeout = 20 * time.Second })
	ann, bob := connect(t, c.Nodes[0], "1a"), connect(t, c.Nodes[1], "1a")
	annID, bobID := ann.join("safe", "Ann"), bob.join("raw", "Bob")
	time.Sleep(65 * time.Second)
	ann.do("send", "room", object{"reliable": true}, "")
	bob.receive(annID, `{"reliable":true}`, "")
	bob.do("send", "room", object{"reliable": false}, "")
	ann.receive(bobID, `{"reliable":false}`, "")
}

func TestOrderHoldsUnderLossThroughEverChangingNodes(t *testing.T) {
	t.Parallel()
	c, balancers := nodetest.Start(t, 0, telehashtest.Enable(t)), []*balancer{newBalancer(t, 1), newBalancer(t, 2)}
	var clients []*client
	var ids []uint16
	for _, b := range balancers {
		c.Add(b.advertise)
	}
	for i, b := range balancers {
		b.route(0, c.Nodes[i])
		clients = append(clients, connect(t, c.Nodes[i], "1a"))
		ids = append(ids, clients[i].join("safe", fmt.Sprint("player ", i)))
		b.route(20, c.Nodes...)
	}
	const count = 150
	for n := range count {
		for _, sender := range clients {
			sender.do("send", "room", object{"n": n}, "")
		}
	}
	for i, receiver := range clients {
		for n := range count {
			receiver.receive(ids[1-i], fmt.Sprintf(`{"n":%d}`, n), "")
		}
		if lost := balancers[i].losses(); lost < count/5 {
			t.Errorf("only %d datagrams were lost", lost)
		}
	}
}

func TestClientOfADrainedNodeJoinsAgainOnTheLineThatItIsHanded(t *testing.T) {
	b := newBalancer(t, 1)
	c := twoNodes(t, b.advertise, func(c *node.Config) { c.DrainTimeout = time.Millisecond })
	b.route(0, c.Nodes[0])
	ann := connect(t, c.Nodes[0], "1a")
	ann.join("start", "Ann")
	c.Drain(0)
	b.route(0, c.Nodes[1])
	if e := ann.await(""); !strings.HasPrefix(e.Err, "draining: ") {
		t.Fatalf("%+v", e)
	}
	if e := ann.next(); e.Err != "reset" { // the client's word for a new line
		t.Fatalf("%+v", e)
	}
	ann.join("start", "Ann")
}

func TestSeedsMayListAHostNameAndSeveralNodes(t *testing.T) {
	c := twoNodes(t)
	_, port, err := net.SplitHostPort(c.Addr(0, node.TelehashListener))
	check(t, err)
	for i, addresses := range [][]string{{"localhost:" + port}, {c.Addr(0, node.TelehashListener), c.Addr(1, node.TelehashListener)}} {
		advertiser := c.Add(func(c *node.Config) { c.Telehash.Advertise = addresses })
		connect(t, advertiser, "1a").join("start", fmt.Sprint("player ", i))
	}
}
