package behaviour

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// atOnce runs one call for each index, all at the same moment, and returns their errors.
func atOnce(count int, call func(i int) error) []error {
	errs, start := make([]error, count), make(chan struct{})
	var calls sync.WaitGroup
	for i := range count {
		calls.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	calls.Wait()
	return errs
}

func expectOneWinner(t *testing.T, errs []error) {
	t.Helper()
	losers := slices.DeleteFunc(slices.Clone(errs), func(err error) bool { return err == nil })
	if len(losers) != len(errs)-1 {
		t.Fatalf("the outcomes are %v, want one winner", errs)
	}
	for _, err := range losers {
		clienttest.Refused(t, err, reason.NameTaken)
	}
}

func TestTwelveCreatorsGetOneMaster(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ctx := clienttest.Context(t)
		clients := make([]*client.Client, 12)
		channels := make([]*client.Channel, 12)
		for i := range clients {
			clients[i] = w.dial(fmt.Sprint("player ", i))
		}
		for _, err := range atOnce(12, func(i int) (err error) { channels[i], err = clients[i].Join(ctx, "arena"); return err }) {
			must(t, err)
		}
		var masters []uint16
		for i, ch := range channels {
			nodetest.Eventually(t, "everyone sees everyone", func() bool { return len(ch.Peers()) == 11 })
			if ch.IsMaster() {
				masters = append(masters, clients[i].ID())
			}
		}
		if len(masters) != 1 {
			t.Fatalf("the masters are %v", masters)
		}
		for _, ch := range channels {
			for _, peer := range ch.Peers() {
				if peer.Master != (peer.ID == masters[0]) {
					t.Errorf("a client sees %+v, and the master is %d", peer, masters[0])
				}
			}
		}
	})
}

func TestThreeRacingForANameGetOneWinner(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ctx := clienttest.Context(t)
		joiners := []*client.Client{w.dial("Ann"), w.dial("ANN"), w.dial("Ａnn")}
		expectOneWinner(t, atOnce(3, func(i int) error { _, err := joiners[i].Join(ctx, "by joining"); return err }))

		var members []*client.Client
		for _, name := range []string{"a", "b", "c"} {
			c, _ := w.join(name, "by renaming")
			members = append(members, c)
		}
		expectOneWinner(t, atOnce(3, func(i int) error { return members[i].SetName(ctx, "Ann") }))
	})
}

func TestListenersSeeOneOrder(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		const each = 300
		ctx := clienttest.Context(t)
		var listeners []*client.Client
		var senders []*client.Channel
		for i := range 3 {
			c, _ := w.join(fmt.Sprint("listener ", i), "arena")
			listeners = append(listeners, c)
		}
		for i := range 3 {
			_, ch := w.join(fmt.Sprint("sender ", i), "arena")
			senders = append(senders, ch)
		}
		for _, err := range atOnce(3, func(i int) (err error) {
			for n := int32(0); n < each && err == nil; n++ {
				err = senders[i].Send(ctx, client.Number(uint8(i), n))
			}
			return err
		}) {
			must(t, err)
		}
		var orders [3][]uint8
		for i, c := range listeners {
			var counts [3]int32
			for range 3 * each {
				m := clienttest.Message(t, c)
				if n, _ := m.Number(); n != counts[m.Subchannel] {
					t.Fatalf("got %d from %s, want %d", n, m.From.Name, counts[m.Subchannel])
				}
				counts[m.Subchannel]++
				orders[i] = append(orders[i], m.Subchannel)
			}
			if !slices.Equal(orders[i], orders[0]) {
				t.Errorf("listener %d saw another order than the first", i)
			}
		}
	})
}

func TestTheListSpansTheClusterAndLeavesOutHiddenChannels(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		w.join("a", "One")
		w.join("b", "Two")
		w.join("c", "two")
		w.join("d", "Secret", client.Hidden)
		_, secret := w.join("e", "secret")
		asker := w.dial("")
		nodetest.Eventually(t, "the list has the two open channels", func() bool { // a slow node's are left out
			got, _ := asker.List(clienttest.Context(t))
			return slices.Equal(got, []client.Listing{{Name: "One", Peers: 1}, {Name: "Two", Peers: 2}})
		})
		if secret.Name() != "Secret" || len(secret.Peers()) != 1 {
			t.Errorf("the hidden channel is %q with %v", secret.Name(), secret.Peers())
		}
	})
}

func TestOnlyTheMasterKicks(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		master := w.raw()
		b := w.raw()
		c := w.raw()
		rooms := seat(master, b, c)
		b.Send(`80 %v 00 %v`, rooms[1], c.ID)
		w.awaitCount("bobbin_refusals_total", reason.NotMaster, 1)
		master.Send(`80 %v 00 %v`, rooms[0], b.ID)
		b.Expect(`00 03 01 %v`, rooms[1])
		c.Expect(`90 %v %v`, rooms[2], b.ID)
		master.Expect(`90 %v %v`, rooms[0], b.ID)
	})
}

func TestAMastersDisconnectClosesOnlyAnAutoCloseChannel(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		master, _ := w.join("master", "closes", client.AutoClose)
		clienttest.Enter(t, master, "stays")
		guest, closes := w.join("guest", "closes")
		stays := clienttest.Enter(t, guest, "stays", client.AutoClose)
		master.Close()
		for range 2 {
			switch e := clienttest.Expect[client.Event](t, guest).(type) {
			case client.Left:
				if e.Channel != closes || e.Reason.Code != string(reason.MasterLeft) {
					t.Errorf("left %s because of %+v", e.Channel.Name(), e.Reason)
				}
			case client.PeerLeft:
				if e.Channel != stays || stays.IsMaster() {
					t.Errorf("saw the master leave %s; is master now: %t", e.Channel.Name(), stays.IsMaster())
				}
			default:
				t.Errorf("got %T", e)
			}
		}
	})
}

func TestWhatAClientSendsBeforeClosingArrives(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		a, b := w.raw(), w.raw()
		rooms := seat(a, b)
		a.Send(`00 01 "Z"`)
		a.Send(`20 00 %v "bye"`, rooms[0])
		must(w.t, a.Socket.(interface{ CloseWrite() error }).CloseWrite())
		b.Expect(`90 %v %v 01 "Z"`, rooms[1], a.ID)
		b.Expect(`20 00 %v %v "bye"`, rooms[1], a.ID)
		b.Expect(`90 %v %v`, rooms[1], a.ID)
	})
}

func TestNames(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		a, b := w.raw(), w.raw()
		a.Send(`00 02 00 "Room"`)
		a.ExpectPrefix(`00 02 00 04 "Room" "set a name"`)
		a.Send(`00 01`)
		a.Expect(`00 01 00 00 "the name is empty"`)
		a.Send(`00 01 "%s"`, strings.Repeat("x", 300))
		a.Expect(`00 01 00 ff "%s" "the name has 300 bytes; the limit is 255"`, strings.Repeat("x", 255))

		a.Join("Zo\xeb", "Room")
		b.Send(`00 01 "ZOË" 00`)
		b.Expect(`00 01 01 04 "ZOË"`)
		b.Send(`00 02 00 "Room"`)
		b.ExpectPrefix(`00 02 00 04 "Room"`)
		w.awaitCount("bobbin_refusals_total", reason.NameTaken, 1)
	})
}
