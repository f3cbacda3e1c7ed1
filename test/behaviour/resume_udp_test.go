package behaviour

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// hello returns a socket that the player has greeted a node from.
func (p player) hello(t *testing.T, ip, to string) *lacewingtest.Datagrams {
	t.Helper()
	d := lacewingtest.OpenDatagrams(t, ip, to)
	d.Await(func() { d.Send("%s 70 %v", p.UDP, p.ID) }, "a0")
	return d
}

func TestPrefixedDatagramsComeFromAnywhereThroughAnyNode(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann := w.player("Ann", "Room")
		bob, bobUDP := w.native()
		room := bob.Join("Bob", "Room")
		ann.Expect("Room +Bob")
		ann.Move(w.tcp())
		for i, ip := range []string{"127.0.0.1", "127.1.0.1", "127.2.0.1"} {
			annUDP := ann.hello(t, ip, w.game(i))
			bobUDP.Await(func() { annUDP.Send(`%s 20 %v 00 %v "up %d"`, ann.UDP, ann.ID, ann.seat.Channel, i) }, `20 00 %v %v "up %d"`, room, ann.ID, i)
			annUDP.Await(func() { bobUDP.Send(`20 %v 00 %v "down %d"`, bob.ID, room, i) }, `20 00 %v %v "down %d"`, ann.seat.Channel, bob.ID, i)
		}
	}, longWindow)
}

func TestADatagramWithoutTheSecretIsRefused(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		former := ann.UDP
		home := w.game(0)
		ann.Move(lacewingtest.Dial(t, home))
		forger := lacewingtest.OpenDatagrams(t, "127.0.0.1", home)
		misses := func() int {
			return w.drops(reason.UDPWrongSource) + w.drops(reason.UDPUnknownID) + w.drops(reason.RateLimited)
		}
		for _, prefix := range []string{"", former, bob.UDP, ann.UDP[:len(ann.UDP)-8] + "00000000"} {
			for _, rest := range []string{"70 " + ann.ID.String(), "20 " + ann.ID.String() + " 00 " + ann.seat.Channel.String() + ` "forged"`} {
				w.awaitMore(misses, func() { forger.Send("%s %s", prefix, rest) })
			}
		}
		// Bob has no UDP, so a blast would have come on his connection.
		converse(t, ann, bob)
		forger.Await(func() { forger.Send("%s 70 %v", ann.UDP, ann.ID) }, "a0")
		forger.Send(`%s 20 %v 00 %v "true"`, ann.UDP, ann.ID, ann.seat.Channel)
		bob.Expect("Room Ann blasts: true")
	}, longWindow)
}

// awaitMore repeats a cause until the count has grown.
func (w *testCluster) awaitMore(count func() int, cause func()) {
	w.t.Helper()
	before := count()
	nodetest.Eventually(w.t, "the datagram is counted", func() bool {
		cause()
		return count() > before
	})
}
