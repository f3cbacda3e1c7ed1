package load_test

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func targetOf(c *nodetest.Cluster, wire load.Wire, webSocket bool) load.Target {
	target := load.Target{Wire: wire}
	for _, n := range c.Nodes {
		target.Addrs = append(target.Addrs, relayaddr.Addr{HostPort: n.Addr(node.GameListener), WebSocket: webSocket})
	}
	return target
}

func connect(t *testing.T, target load.Target, w load.Workload) *load.Game {
	t.Helper()
	game, err := load.Connect(t.Context(), target, w)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(game.Close)
	return game
}

func TestTheGeneratorCountsWhatTheRelayDelivers(t *testing.T) {
	t.Parallel()
	paced := load.Workload{Rooms: 2, Members: 3, Senders: 2, Rate: 100, IdleChannels: 4}
	for name, test := range map[string]struct {
		wire      load.Wire
		webSocket bool
		workload  load.Workload
	}{
		"tcp": {workload: paced}, "websocket": {webSocket: true, workload: paced}, "blasts": {wire: load.Blasts, workload: paced},
		"flood": {workload: load.Workload{Rooms: 1, Members: 2, Senders: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := nodetest.Start(t, 1, func(config *node.Config) { config.Limits.MaxMessageRate = 0 })
			game := connect(t, targetOf(c, test.wire, test.webSocket), test.workload)
			game.Start()
			nodetest.Eventually(t, "messages arrive", func() bool { return game.Received() > 50 })
			faults, err := game.Finish()
			if test.wire == load.Blasts {
				faults.Lost = 0
			}
			if err != nil || faults != (load.Faults{}) {
				t.Fatalf("got %s, %v", faults, err)
			}
			if delivered := c.Metric("bobbin_messages_delivered_total"); float64(game.Sample().Delays.Count()) > delivered {
				t.Errorf("the generator counts %d of %v deliveries", game.Received(), delivered)
			}
			if channels, want := c.Metric("bobbin_channels"), test.workload.Rooms+test.workload.IdleChannels; int(channels) != want {
				t.Errorf("the relay has %v channels, want %d", channels, want)
			}
		})
	}
}

func TestClosingARoomTellsItsMembers(t *testing.T) {
	t.Parallel()
	game := connect(t, targetOf(nodetest.Start(t, 1), load.Lacewing, false), load.Workload{Rooms: 2, Members: 5, AutoClose: true})
	if err := game.CloseRooms(); err != nil {
		t.Error(err)
	}
}

func TestARefusalOrALostRelayEndsTheGameWithItsCause(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Transport.MaxConnectionsPerIP = 2 })
	target, w := targetOf(c, load.Lacewing, false), load.Workload{Rooms: 1, Members: 2, Senders: 1, Rate: 1}
	game := connect(t, target, w)
	if _, err := load.Connect(t.Context(), target, w); err == nil || !strings.Contains(err.Error(), "at most 2 connections") {
		t.Errorf("a refusal gives %v", err)
	}
	c.Crash(0)
	if err := game.Wait(nodetest.Patience); err == nil || !strings.Contains(err.Error(), target.Addrs[0].HostPort) {
		t.Errorf("a lost relay gives %v", err)
	}
}
