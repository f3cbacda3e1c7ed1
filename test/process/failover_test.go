//go:build unix

package process

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// With 24 rooms, a given node owns none only once in 17,000 runs.
const rooms = 24

// A match is two players on the first two nodes, who count to each other in
// every room, and check that no number is lost, repeated or out of order.
type match struct {
	t       *testing.T
	players [2]*player
	// master is the name of every room's master, or empty if they have none.
	master string
}

type player struct {
	*client.Client
	channels []*client.Channel
	// sent and heard are the latest numbers that have gone to, and come from, all rooms.
	sent, heard atomic.Int32
	// departures counts the times that anyone has left one of the rooms.
	departures atomic.Int32
}

// startMatch starts a match in new rooms, so the first player is their master.
func startMatch(t *testing.T, nodes *nodetest.Processes) *match {
	return startMatchUnder(t, nodes, "player0")
}

func startMatchUnder(t *testing.T, nodes *nodetest.Processes, master string) *match {
	m := &match{t: t, master: master}
	for i := range m.players {
		m.players[i] = &player{Client: clienttest.Dial(t, nodes.Addr(i, node.GameListener), client.Options{Name: "player" + strconv.Itoa(i)})}
		m.players[i].channels = enterRooms(t, m.players[i].Client)
	}
	masterMayChange := master != m.players[0].Name()
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	t.Cleanup(func() { stop(); running.Wait() })
	for _, p := range m.players {
		running.Go(func() { p.count(ctx, t) })
		running.Go(func() { p.listen(ctx, t, masterMayChange) })
	}
	m.goesOn()
	return m
}

func enterRooms(t *testing.T, c *client.Client, flags ...client.JoinFlag) (channels []*client.Channel) {
	for room := range rooms {
		channels = append(channels, clienttest.Enter(t, c, "room"+strconv.Itoa(room), flags...))
	}
	return channels
}

func (p *player) count(ctx context.Context, t *testing.T) {
	for n := int32(1); ctx.Err() == nil; n++ {
		for _, ch := range p.channels {
			if err := ch.Send(ctx, client.Number(0, n)); err != nil && ctx.Err() == nil {
				t.Errorf("%s cannot send: %v", p.Name(), err)
				return
			}
		}
		p.sent.Store(n)
		time.Sleep(20 * time.Millisecond)
	}
}

func (p *player) listen(ctx context.Context, t *testing.T, masterMayChange bool) {
	latest, roomsHeard := map[*client.Channel]int32{}, map[int32]int{}
	for {
		var event client.Event
		select {
		case <-ctx.Done():
			return
		case event = <-p.Events():
		}
		switch e := event.(type) {
		case client.Received:
			n, _ := e.Number()
			latest[e.Channel]++
			if n != latest[e.Channel] {
				t.Errorf("%s gets %d in %s, want %d", p.Name(), n, e.Channel.Name(), latest[e.Channel])
				return
			}
			roomsHeard[n]++
			if roomsHeard[n] == rooms {
				p.heard.Store(n)
			}
		case client.PeerJoined:
		case client.MasterChanged:
			if !masterMayChange {
				t.Errorf("%s sees the master of %s change", p.Name(), e.Channel.Name())
			}
		case client.PeerLeft:
			p.departures.Add(1)
			if strings.HasPrefix(e.Peer.Name, "player") {
				t.Errorf("%s sees a false departure from %s", p.Name(), e.Channel.Name())
			}
		default:
			t.Errorf("%s is told %#v (%v)", p.Name(), event, p.Err())
			return
		}
	}
}

// goesOn waits until both players have heard, in all rooms, numbers that were not yet sent.
func (m *match) goesOn() {
	m.t.Helper()
	for i, p := range m.players {
		target := m.players[1-i].sent.Load() + 5
		nodetest.Eventually(m.t, fmt.Sprint(p.Name(), " hears ", target), func() bool { return p.heard.Load() >= target || m.t.Failed() })
	}
	for _, p := range m.players {
		for _, ch := range p.channels {
			if got := p.masterOf(ch); got != m.master {
				m.t.Errorf("%s sees %q as the master of %s, want %q", p.Name(), got, ch.Name(), m.master)
			}
		}
	}
}

func (p *player) masterOf(ch *client.Channel) string {
	if ch.IsMaster() {
		return p.Name()
	}
	for _, peer := range ch.Peers() {
		if peer.Master {
			return peer.Name
		}
	}
	return ""
}

func (m *match) seesBystanderLeave() {
	m.t.Helper()
	nodetest.Eventually(m.t, "the third node's client has left all rooms", func() bool { return m.players[1].departures.Load() == rooms })
}

// addBystander joins all rooms on a node, and reads what comes until the connection ends.
func addBystander(t *testing.T, addr string, flags ...client.JoinFlag) (ended <-chan error) {
	c := clienttest.Dial(t, addr, client.Options{Name: "bystander"})
	enterRooms(t, c, flags...)
	result := make(chan error, 1)
	go func() {
		for range c.Events() {
			continue // only the end matters
		}
		result <- c.Err()
	}()
	return result
}

func signal(t *testing.T, nodes *nodetest.Processes, s syscall.Signal) {
	t.Helper()
	if err := nodes.Nodes[2].Signal(s); err != nil {
		t.Fatal(err)
	}
}

func TestAMatchOutlivesADrainAndAScaleOut(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 3, "--drain-timeout=300ms")
	m := startMatch(t, nodes)
	bystander := addBystander(t, nodes.Addr(2, node.GameListener))
	signal(t, nodes, syscall.SIGTERM)
	if err := nodes.Nodes[2].Wait(clienttest.Context(t)); err != nil {
		t.Fatal(err)
	}
	clienttest.Refused(t, <-bystander, "draining")
	m.seesBystanderLeave()
	m.goesOn()
	nodes.Add()
	m.goesOn()
}

func TestAMatchOutlivesAKill(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 3)
	m := startMatch(t, nodes)
	addBystander(t, nodes.Addr(2, node.GameListener))
	signal(t, nodes, syscall.SIGKILL)
	m.seesBystanderLeave()
	m.goesOn()
}

func TestAMatchOutlivesTheKillOfItsMastersNode(t *testing.T) {
	t.Parallel()
	for rule, successor := range map[string]string{"Creator": "", "Oldest": "player0"} {
		t.Run(rule, func(t *testing.T) {
			t.Parallel()
			rules := nodetest.WriteFile(t, "rooms.yaml", spectest.Manifest("room", "{prefix: true, master: "+rule+"}"))
			nodes := nodetest.StartProcesses(t, 3, "--channels="+rules)
			addBystander(t, nodes.Addr(2, node.GameListener)) // joins first, and so is the master
			m := startMatchUnder(t, nodes, "bystander")
			signal(t, nodes, syscall.SIGKILL)
			m.seesBystanderLeave()
			m.master = successor
			m.goesOn()
		})
	}
}

func TestTheKillOfItsMastersNodeClosesAnAutoCloseRoom(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 3)
	addBystander(t, nodes.Addr(2, node.GameListener), client.AutoClose)
	guest := clienttest.Dial(t, nodes.Addr(0, node.GameListener), client.Options{Name: "guest"})
	enterRooms(t, guest)
	signal(t, nodes, syscall.SIGKILL)
	for range rooms {
		clienttest.Refused(t, clienttest.Await[client.Left](t, guest).Reason, reason.MasterLeft)
	}
	if ch := clienttest.Enter(t, guest, "room0"); !ch.IsMaster() {
		t.Error("the closed room is not made anew")
	}
}

func TestAMatchOutlivesAFreezeAndTheFrozenComeBack(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 3)
	m := startMatch(t, nodes)
	addBystander(t, nodes.Addr(2, node.GameListener))
	signal(t, nodes, syscall.SIGSTOP)
	m.seesBystanderLeave()
	m.goesOn()
	signal(t, nodes, syscall.SIGCONT)
	for _, ch := range m.players[1].channels {
		nodetest.Eventually(t, "the bystander is back in "+ch.Name(), func() bool { return len(ch.Peers()) == 2 })
	}
	m.goesOn()
}

func TestASecondSignalEndsADrain(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartProcesses(t, 3, "--drain-timeout=1h")
	addBystander(t, nodes.Addr(2, node.GameListener))
	signal(t, nodes, syscall.SIGTERM)
	nodetest.Eventually(t, "the node is draining", func() bool { return strings.Contains(nodes.Nodes[2].Log(), `"draining"`) })
	nodetest.Eventually(t, "a signal comes too late to be a duplicate", func() bool {
		return nodes.Nodes[2].Signal(syscall.SIGTERM) != nil || strings.Contains(nodes.Nodes[2].Log(), "second signal")
	})
	if err := nodes.Nodes[2].Wait(clienttest.Context(t)); err != nil {
		t.Fatal(err)
	}
}
