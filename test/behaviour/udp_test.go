package behaviour

import (
	"bytes"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hosttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// awaitDrop repeats a datagram until one more is counted under the code.
func (w *testCluster) awaitDrop(code reason.Code, from *lacewingtest.Datagrams, format string, args ...any) {
	w.t.Helper()
	before := w.drops(code)
	nodetest.Eventually(w.t, "a datagram is counted as "+string(code), func() bool {
		from.Send(format, args...)
		return w.drops(code) > before
	})
}

func TestIPv6(t *testing.T) {
	hosttest.NeedIPv6Loopback(t)
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		_, room := w.join("a", "Room")
		b, _ := w.join("b", "Room")
		clienttest.Send(t, room, client.Text(1, "sent"))
		clienttest.ExpectText(t, b, "sent")
		if got := clienttest.BlastUntilReceived(t, room, b, client.Text(2, "blasted")); !got.Blast {
			t.Error("the blast came on TCP")
		}
	}, func(c *node.Config) { c.Listen = "[::1]:0" })
}

func TestDatagramsLeaveByTheAddressThatTheyCameTo(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		at := func(ip, addr string) string {
			_, port, _ := net.SplitHostPort(addr)
			return net.JoinHostPort(ip, port)
		}
		c := lacewingtest.Dial(t, at("127.0.0.1", w.next())).Connect()
		lacewingtest.OpenDatagrams(t, "127.0.0.1", at("127.0.0.5", w.udpAddr())).Hello(c.ID)
	}, func(c *node.Config) { c.Listen = ":0" })
}

func TestADatagramFromTheWrongAddressIsIgnoredAndCounted(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		a := w.raw()
		outsider := lacewingtest.OpenDatagrams(t, "127.1.0.1", w.udpAddr())
		w.awaitDrop(reason.UDPWrongSource, outsider, `70 %v`, a.ID)

		neighbour := lacewingtest.OpenDatagrams(t, "127.0.9.9", w.udpAddr()).Hello(a.ID)
		aUDP := lacewingtest.OpenDatagrams(t, "127.0.0.1", w.udpAddr()).Hello(a.ID)
		b, bUDP := w.native()
		rooms := seat(a, b)
		w.awaitDrop(reason.UDPWrongSource, neighbour, `20 %v 00 %v "forged"`, a.ID, rooms[0])
		others := bUDP.Await(func() { aUDP.Send(`20 %v 00 %v "real"`, a.ID, rooms[0]) }, `20 00 %v %v "real"`, rooms[1], a.ID)
		for _, other := range others {
			if strings.Contains(string(other), "forged") {
				t.Error("a displaced address could still blast")
			}
		}
	})
}

func TestSourceMatchExact(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		c := w.raw()
		w.awaitDrop(reason.UDPWrongSource, lacewingtest.OpenDatagrams(t, "127.0.0.2", w.udpAddr()), `70 %v`, c.ID)
		lacewingtest.OpenDatagrams(t, "127.0.0.1", w.udpAddr()).Hello(c.ID)
	}, func(c *node.Config) { c.Lacewing.UDPSourceMatch = lacewing.MatchExact })
}

func TestSourceMatchAny(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		c := w.raw()
		lacewingtest.OpenDatagrams(t, "127.1.0.1", w.udpAddr()).Hello(c.ID)
	}, func(c *node.Config) { c.Lacewing.UDPSourceMatch = lacewing.MatchAny })
}

func TestStrayDatagramsAreCountedAndLimited(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		browser := w.webSocket()
		c, udp := w.native()
		w.awaitDrop(reason.InvalidMessage, udp, `70 01`)
		w.awaitDrop(reason.InvalidMessage, udp, `00 %v 01 "by UDP"`, c.ID)
		w.awaitDrop(reason.UDPUnknownID, udp, `70 ff ff`)
		w.awaitDrop(reason.UDPUnknownID, udp, `70 %v`, browser.ID)

		stray := lacewingtest.OpenDatagrams(t, "127.0.0.2", w.udpAddr())
		nodetest.Eventually(t, "the stray source is limited", func() bool {
			for range 20 {
				stray.Send(`90 %v`, c.ID)
			}
			return w.drops(reason.RateLimited) > 0
		})
		udp.Hello(c.ID)
		c.Send(`00 02 00 "Room"`)
		c.ExpectPrefix(`00 02 00 04 "Room" "set a name"`)
	})
}

func TestANewPortCountsOnceTheOldIsSilent(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		a, old := w.native()
		moved := lacewingtest.OpenDatagrams(t, "127.0.0.1", w.udpAddr())
		b, bUDP := w.native()
		rooms := seat(a, b)
		blast := func() { moved.Send(`20 %v 00 %v "moved"`, a.ID, rooms[0]) }
		old.Await(blast, "b0")
		bUDP.Await(blast, `20 00 %v %v "moved"`, rooms[1], a.ID)
		moved.Await(func() { bUDP.Send(`20 %v 00 %v "back"`, b.ID, rooms[1]) }, `20 00 %v %v "back"`, rooms[0], b.ID)
	})
}

func TestABlastReachesAClientWithoutUDPOnItsConnection(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		_, room := w.join("a", "Room")
		b := clienttest.Dial(t, w.next(), client.Options{Name: "b", NoUDP: true})
		clienttest.Enter(t, b, "Room")
		clienttest.BlastUntilReceived(t, room, b, client.Text(2, "blasted"))
	})
}

func TestUDPSurvivesAChangeAndTheEndOfItsEntryNode(t *testing.T) {
	t.Parallel()
	t.Run("crash", func(t *testing.T) { testUDPSurvives(t, (*nodetest.Cluster).Crash) })
	t.Run("drain", func(t *testing.T) { testUDPSurvives(t, (*nodetest.Cluster).Drain) })
}

func testUDPSurvives(t *testing.T, end func(*nodetest.Cluster, int)) {
	t.Parallel()
	w := newTestCluster(t, 3, func(c *node.Config) { c.HandshakeTimeout = time.Minute })
	a, b := lacewingtest.Dial(t, w.game(0)).Connect(), lacewingtest.Dial(t, w.game(1)).Connect()
	aUDP := lacewingtest.OpenDatagrams(t, "127.0.0.1", w.game(1)).Hello(a.ID)
	bUDP := lacewingtest.OpenDatagrams(t, "127.0.0.1", w.game(0)).Hello(b.ID)
	rooms := seat(a, b)
	blastBothWays := func(text string) {
		bUDP.Await(func() { aUDP.Send(`20 %v 00 %v "%s"`, a.ID, rooms[0], text) }, `20 00 %v %v "%s"`, rooms[1], a.ID, text)
		aUDP.Await(func() { bUDP.Send(`20 %v 00 %v "%s"`, b.ID, rooms[1], text) }, `20 00 %v %v "%s"`, rooms[0], b.ID, text)
	}
	blastBothWays("first")
	aUDP.To = w.game(2)
	blastBothWays("changed")

	end(w.Cluster, 2)
	w.Settle()
	nodetest.Eventually(t, "a blast comes on the connection", func() bool {
		bUDP.Send(`20 %v 00 %v "meanwhile"`, b.ID, rooms[1])
		_ = a.Socket.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
		_, err := a.Reader.Peek(1)
		// A repeat of an earlier blast may still have been under way when the node ended.
		return err == nil && bytes.HasSuffix(a.ExpectPrefix(`20 00 %v %v`, rooms[0], b.ID), []byte("meanwhile"))
	})
	aUDP.To = w.game(1)
	blastBothWays("afterwards")
}
