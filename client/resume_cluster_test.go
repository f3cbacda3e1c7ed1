package client_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A match has the resumable Bob on the first node, and Ann on the second.
type match struct {
	t                  *testing.T
	nodes              *nodetest.Cluster
	net                *network
	ann, bob           *client.Client
	annsRoom, bobsRoom *client.Channel
}

func newMatch(t *testing.T, scheme string, configure ...func(*node.Config)) *match {
	t.Parallel()
	m := &match{t: t, nodes: nodetest.Start(t, 2, configure...), net: &network{t: t}}
	first, second := m.nodes.Addr(0, node.GameListener), m.nodes.Addr(1, node.GameListener)
	m.ann = clienttest.Dial(t, second, client.Options{Name: "Ann"})
	options := client.Options{Name: "Bob", ReconnectFor: clienttest.Patience, Dial: m.net.dial}
	if scheme == "tls://" {
		first, options.TLS = terminateTLS(t, first)
		second, _ = terminateTLS(t, second)
	}
	options.Fallbacks = []string{scheme + second}
	m.bob = clienttest.Dial(t, scheme+first, options)
	return m
}

// seatAnnFirst makes her the master.
func (m *match) seatAnnFirst(flags ...client.JoinFlag) {
	m.annsRoom = clienttest.Enter(m.t, m.ann, "room", flags...)
	m.bobsRoom = clienttest.Enter(m.t, m.bob, "room")
	clienttest.Expect[client.PeerJoined](m.t, m.ann)
}

// goAway returns once Ann has been told.
func (m *match) goAway() (comeBack func()) {
	comeBack = m.net.goDown()
	clienttest.Await[client.Interrupted](m.t, m.bob)
	clienttest.Await[client.PeerAway](m.t, m.ann)
	return comeBack
}

func (m *match) sendNumbers(from, to int32) {
	for n := from; n < to; n++ {
		clienttest.Send(m.t, m.annsRoom, client.Number(0, n))
		clienttest.Send(m.t, m.bobsRoom, client.Number(0, n))
	}
}

// expectNumbers wants each number once and in order, with no sign that anyone left or started anew.
func expectNumbers(t *testing.T, c *client.Client, from, to int32) (resumed bool) {
	t.Helper()
	for want := from; want < to; {
		switch e := clienttest.Expect[client.Event](t, c).(type) {
		case client.Received:
			if got, _ := e.Number(); got != want {
				t.Fatalf("%s got %d, want %d", c.Name(), got, want)
			}
			want++
		case client.Resumed:
			resumed = true
			if len(e.Missed) > 0 {
				t.Fatalf("%s has missed a channel", c.Name())
			}
		case client.Interrupted, client.PeerAway, client.PeerBack:
		default:
			t.Fatalf("%s got %T%+v", c.Name(), e, e)
		}
	}
	return resumed
}

func TestASessionOutlivesItsConnectionAndItsNode(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*match){
		"cut":       func(m *match) { m.net.cut() },
		"half-open": func(m *match) { m.net.cutHalf() },
		"crash":     func(m *match) { m.nodes.Crash(0) },
		"drain":     func(m *match) { m.nodes.Drain(0) },
	} {
		for _, scheme := range []string{"tcp://", "tls://", "ws://"} {
			t.Run(name+" "+scheme[:len(scheme)-3], func(t *testing.T) {
				m := newMatch(t, scheme, func(c *node.Config) { c.DrainTimeout = clienttest.Patience })
				room := m.nodes.ChannelOwnedBy(0, "room")
				m.bobsRoom, m.annsRoom = clienttest.Enter(t, m.bob, room), clienttest.Enter(t, m.ann, room)
				clienttest.Await[client.PeerJoined](t, m.bob)
				id := m.bob.ID()

				m.sendNumbers(0, 100)
				fault(m)
				m.sendNumbers(100, 200)
				expectNumbers(t, m.ann, 0, 200)
				if !expectNumbers(t, m.bob, 0, 200) {
					clienttest.Await[client.Resumed](t, m.bob)
				}
				m.sendNumbers(200, 201) // Anything doubled would come before this.
				expectNumbers(t, m.ann, 200, 201)
				expectNumbers(t, m.bob, 200, 201)
				if m.bob.ID() != id || !m.bobsRoom.IsMaster() {
					t.Errorf("Bob was %d and the master, and is %d with master %t", id, m.bob.ID(), m.bobsRoom.IsMaster())
				}

				in := clienttest.BlastUntilReceived(t, m.annsRoom, m.bob, client.Text(5, "in"))
				out := clienttest.BlastUntilReceived(t, m.bobsRoom, m.ann, client.Text(5, "out"))
				if !in.Blast || !out.Blast {
					t.Errorf("marked as blasts: %t inward and %t outward", in.Blast, out.Blast)
				}
			})
		}
	}
}

func TestOthersSeeWhoIsAwayAndAGoodbyeAtOnce(t *testing.T) {
	m := newMatch(t, "tcp://", func(c *node.Config) { c.ResumeWindow = 2 * clienttest.Patience })
	m.seatAnnFirst()
	comeBack := m.goAway()
	cy, _ := clienttest.Join(t, m.nodes.Addr(0, node.GameListener), "Cy", "room")
	if peers := m.annsRoom.Peers(); !peers[0].Away {
		t.Errorf("Ann sees %+v", peers)
	}
	comeBack()
	clienttest.Await[client.PeerBack](t, m.ann)
	clienttest.AwaitThat(t, m.bob, func(e client.PeerJoined) bool { return e.Peer.ID == cy.ID() })
	clienttest.Send(t, m.bobsRoom, client.Text(0, "bye"))
	m.bob.Close()
	clienttest.ExpectText(t, m.ann, "bye")
	clienttest.Expect[client.PeerLeft](t, m.ann)
}

func TestWhatEndsASeatAlsoDoesWhileAway(t *testing.T) {
	t.Parallel()
	for code, end := range map[string]func(*match) error{
		"kicked":      func(m *match) error { return m.annsRoom.Kick(m.t.Context(), m.bob.ID()) },
		"master_left": func(m *match) error { return m.annsRoom.Leave(m.t.Context()) },
	} {
		t.Run(code, func(t *testing.T) {
			m := newMatch(t, "tcp://")
			m.seatAnnFirst(client.AutoClose)
			comeBack := m.goAway()
			clienttest.Send(t, m.annsRoom, client.Text(0, "before"))
			check(end(m))
			nodetest.Eventually(t, "Bob is out", func() bool { return len(m.annsRoom.Peers()) == 0 })
			comeBack()
			clienttest.ExpectText(t, m.bob, "before")
			clienttest.Refused(t, clienttest.Await[client.Left](t, m.bob).Reason, code)
			clienttest.Enter(t, m.bob, "another")
			if err := m.bobsRoom.Send(t.Context(), client.Text(0, "")); !errors.Is(err, client.ErrLeft) || len(m.bob.Channels()) != 1 {
				t.Errorf("sending gave %v, and Bob is in %v", err, m.bob.Channels())
			}
		})
	}
}

func TestALeaveInTheGapFollowsWhatWasSent(t *testing.T) {
	m := newMatch(t, "ws://")
	m.seatAnnFirst()
	comeBack := m.goAway()
	clienttest.Send(t, m.bobsRoom, client.Text(0, "bye"))
	left := inBackground(func() (any, error) { return nil, m.bobsRoom.Leave(clienttest.Context(t)) })
	comeBack()
	must(left())
	clienttest.ExpectText(t, m.ann, "bye")
	clienttest.Await[client.PeerLeft](t, m.ann)
}

func TestALockedChannelTakesItsMemberBack(t *testing.T) {
	const declared = "{apiVersion: bobbin.dev/v1alpha1, kind: RelayChannel, metadata: {name: room}, spec: {locked: %t}}"
	path := nodetest.WriteFile(t, "room.yaml", fmt.Sprintf(declared, false))
	m := newMatch(t, "tcp://", func(c *node.Config) { c.Policy.Path = path })
	m.seatAnnFirst()
	check(os.WriteFile(path, fmt.Appendf(nil, declared, true), 0o600))
	clienttest.Expect[client.LockChanged](t, m.ann)
	clienttest.Expect[client.LockChanged](t, m.bob)
	m.nodes.Crash(0)
	m.sendNumbers(0, 3)
	expectNumbers(t, m.ann, 0, 3)
	expectNumbers(t, m.bob, 0, 3)
}

func TestMissingMoreThanIsKeptIsSaid(t *testing.T) {
	m := newMatch(t, "tcp://", func(c *node.Config) { c.Limits.ResumeBytes = 4 << 10 })
	m.seatAnnFirst()
	comeBack := m.goAway()
	cy, _ := clienttest.Join(t, m.nodes.Addr(0, node.GameListener), "Cy", "room")
	for range 100 {
		clienttest.Send(t, m.annsRoom, client.Binary(0, make([]byte, 1000)))
	}
	for range 100 {
		clienttest.Message(t, cy)
	}
	comeBack()
	clienttest.AwaitThat(t, m.bob, func(e client.PeerJoined) bool { return e.Peer.Name == "Cy" })
	if missed := clienttest.Await[client.Resumed](t, m.bob).Missed; !slices.Equal(missed, []*client.Channel{m.bobsRoom}) {
		t.Errorf("Bob has missed %v", missed)
	}
	m.sendNumbers(0, 1)
	expectNumbers(t, m.bob, 0, 1)
}

func TestAnExpiredSessionStartsAnew(t *testing.T) {
	m := newMatch(t, "tcp://", func(c *node.Config) { c.ResumeWindow = 2 * time.Second })
	m.seatAnnFirst()
	clienttest.Send(t, m.bobsRoom, client.Text(0, "maybe"))
	comeBack := m.net.goDown()
	clienttest.Await[client.PeerLeft](t, m.ann)
	clienttest.Await[client.Disconnected](t, m.bob)
	comeBack()
	clienttest.Await[client.Reconnected](t, m.bob)
	clienttest.Send(t, m.bobsRoom, client.Text(0, "anew"))
	clienttest.ExpectText(t, m.ann, "anew")
}

func TestBlastsOutliveTheNodeThroughWhichTheyEnter(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 2)
	home, entry := nodes.Addr(0, node.GameListener), nodes.Addr(1, node.GameListener)
	ann, annsRoom := clienttest.Join(t, home, "Ann", "room")
	bob := clienttest.Dial(t, home, client.Options{Name: "Bob", ReconnectFor: clienttest.Patience, UDPAddr: entry})
	bobsRoom := clienttest.Enter(t, bob, "room")
	clienttest.BlastUntilReceived(t, bobsRoom, ann, client.Text(0, "before"))
	nodes.Crash(1)
	clienttest.BlastUntilReceived(t, bobsRoom, ann, client.Text(0, "out"))
	clienttest.BlastUntilReceived(t, annsRoom, bob, client.Text(0, "in"))
}
