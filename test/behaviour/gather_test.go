package behaviour

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// keepBusy has a member send until the test ends.
func keepBusy(t *testing.T, room *client.Channel) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	t.Cleanup(func() {
		cancel()
		<-done
	})
	go func() {
		defer close(done)
		for tick := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-tick {
			_ = room.Send(ctx, client.Text(0, "busy")) // only the end of the test can fail it
		}
	}()
}

func TestPlayersGatherOnTheOwnerOfTheirBusyChannel(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 3)
	for i, n := range w.Nodes {
		if err := n.SetPublicAddresses([]string{"wss://unused.invalid", "tcp://" + w.game(i)}); err != nil {
			t.Fatal(err)
		}
	}
	busy, quiet := w.ChannelOwnedBy(2, "busy"), w.ChannelOwnedBy(1, "quiet")
	for i := range 3 {
		c := clienttest.Dial(t, w.game(i), client.Options{Name: fmt.Sprint("p", i), ReconnectFor: time.Minute, EventQueue: 1 << 16})
		room := clienttest.Enter(t, c, busy)
		clienttest.Enter(t, c, quiet)
		keepBusy(t, room)
	}
	nodetest.Eventually(t, "all are on the owner", func() bool {
		return w.Nodes[2].Hub().PeerCount() == 3 && w.Nodes[0].Hub().PeerCount()+w.Nodes[1].Hub().PeerCount() == 0
	})
	if asked := w.Metric("bobbin_moves_asked_total", "gather"); asked < 2 {
		t.Errorf("%v moves were asked for, want one for each of two players", asked)
	}
}
