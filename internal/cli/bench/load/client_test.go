package load_test

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// connectToDoomedNode seats a room on the second node, and has its players come back to the first.
func connectToDoomedNode(t *testing.T, wire load.Wire, w load.Workload) (*nodetest.Cluster, *load.Game) {
	c := nodetest.Start(t, 2)
	target := targetOf(c, wire, false)
	target.Addrs = target.Addrs[:1]
	doomed := c.Addr(1, node.GameListener)
	target.FirstAddr = func(int, string) string { return doomed }
	return c, connect(t, target, w)
}

func TestResumablePlayersOfACrashedNodeShowNoFault(t *testing.T) {
	t.Parallel()
	c, game := connectToDoomedNode(t, load.ResumableClient, load.Workload{Rooms: 1, Members: 3, Senders: 3, Rate: 50})
	game.Start()
	c.Crash(1)
	if err := game.AwaitAllResumed(); err != nil || game.Resumed() != 3 {
		t.Fatalf("%d players have resumed: %v", game.Resumed(), err)
	}
	if faults, err := game.Finish(); err != nil || faults != (load.Faults{}) || game.Received() == 0 {
		t.Errorf("got %d deliveries, %s, %v", game.Received(), faults, err)
	}
}

func TestPlayersWhoStartAnewAreCounted(t *testing.T) {
	t.Parallel()
	c, game := connectToDoomedNode(t, load.PlainClient, load.Workload{Rooms: 1, Members: 3})
	c.Crash(0) // so that nobody gets back in, and becomes master again
	c.Crash(1)
	nodetest.Eventually(t, "three ids and a master are lost", func() bool {
		faults, _ := game.Finish()
		return faults.NewIDs == 3 && faults.MastersLost == 1
	})
}
