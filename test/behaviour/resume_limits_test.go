package behaviour

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const smallResumeBytes = 32 << 10

func keepLittle(c *node.Config) { c.Limits.ResumeBytes = smallResumeBytes }

func TestMissingMoreThanIsKeptIsSaid(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		vanish(ann, "Ann", bob)
		for range 4 * smallResumeBytes >> 10 {
			bob.Say(bob.seat, strings.Repeat("x", 1<<10))
		}
		bob.Conn.Send(`00 01 "Bob's done"`)
		bob.Conn.Send(`00 01 "Bob"`)
		bob.Expect("named Bob's done", "named Bob")
		w.player("Cat", "Room")
		bob.Expect("Room +Cat")

		ann.Move(w.tcp(), "Room missed as master [Bob Cat]")
		bob.Expect("Room back Ann")
		converse(t, ann, bob)
		if missed := w.Metric("bobbin_resumes_total", "missed"); missed != 1 {
			t.Errorf("%v resumes are counted as missed", missed)
		}
	}, longWindow, keepLittle)
}

func TestAClientThatNeverAcknowledgesCostsOnlyTheLimit(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		ann.NoAcks = true
		most := 0.0
		for round := range 20 {
			text := fmt.Sprint(round, strings.Repeat("x", smallResumeBytes/4))
			bob.Say(bob.seat, text, text)
			ann.Expect("Room Bob: "+text, "Room Bob: "+text)
			for _, n := range w.Nodes {
				most = max(most, nodetest.Metric(t, n.Metrics(), "bobbin_resume_kept_bytes"))
			}
		}
		if most < smallResumeBytes/2 || most > smallResumeBytes {
			t.Errorf("a node kept %v bytes at most; the limit is %d", most, smallResumeBytes)
		}
		converse(t, ann, bob)
	}, longWindow, keepLittle, withoutRateLimits)
}

func TestConnectingAndVanishingStaysWithinTheAddressLimit(t *testing.T) {
	t.Parallel()
	const limit = 5
	w := newTestCluster(t, 1, longWindow, func(c *node.Config) { c.Transport.MaxConnectionsPerIP = limit })
	ann, bob := w.pair("Room")
	for i := range 10 * limit {
		s := w.from("127.0.0.9").StartSession(fmt.Sprint("ghost", i))
		s.Join("Hall")
		s.Conn.Socket.Close()
		nodetest.Eventually(t, "the ghost has gone", func() bool { return w.Metric("bobbin_connections") == 2 && w.Metric("bobbin_peers") == 2 })
	}
	members, _ := w.Nodes[0].Hub().Roster("hall")
	if away := w.Metric("bobbin_peers_away"); away != limit || len(members) != limit {
		t.Errorf("%v sessions and %d seats are held; the limit is %d", away, len(members), limit)
	}
	vanish(ann, "Ann", bob) // from another address, which has a limit of its own
	ann.Move(w.tcp())
	converse(t, ann, bob)
}

// A deafSession is a client that hears nothing.
type deafSession struct{}

func (deafSession) Notify(relay.Event)       {}
func (deafSession) Deliver(*relay.Delivery)  {}
func (deafSession) Resume()                  {}
func (deafSession) Disconnect(reason.Reason) {}

func TestTheIDOfASessionElsewhereIsNotHandedOutAgain(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 2, longWindow)
	plain := w.raw()
	w.turn = 0
	moved := w.tcp().StartSession("Ann")
	moved.Move(w.tcp())
	away := w.tcp().StartSession("Bob")
	away.Conn.Socket.Close()
	plain.Socket.Close()
	hub := w.Nodes[0].Hub()
	nodetest.Eventually(t, "the node has no peers", func() bool { return hub.PeerCount() == 0 })

	// The plain client's id was freed with theirs, so its returns show that the ids have gone round.
	for returns, connects := 0, 0; returns < 3; connects++ {
		p := hub.NewPeer(deafSession{}, channel.Lacewing, netip.AddrPort{})
		p.Connect()
		switch p.ID() {
		case uint16(moved.ID), uint16(away.ID), 0:
			t.Fatalf("connect %d got the id %d; the sessions have %d and %d", connects, p.ID(), moved.ID, away.ID)
		case uint16(plain.ID):
			returns++
		}
		p.Close(reason.ClientClosed.Because("the client hung up"))
		if connects > 1<<18 {
			t.Fatal("the ids do not go round")
		}
	}
}
