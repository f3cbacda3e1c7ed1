package client_test

import (
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestPlayersGatherUnlessTheyDecline(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 2)
	entry, owner := nodes.Addr(0, node.GameListener), nodes.Addr(1, node.GameListener)
	name := nodes.ChannelOwnedBy(1, "room")
	succeed(t, nodes.Nodes[1].SetPublicAddresses([]string{"tcp://" + owner, "ws://" + owner + "/"}))
	dial := func(player, scheme string, declines bool) (*client.Client, *client.Channel) {
		c := clienttest.Dial(t, scheme+entry, client.Options{Name: player, ReconnectFor: clienttest.Patience, NoGather: declines})
		return c, clienttest.Enter(t, c, name)
	}
	_, cysRoom := dial("Cy", "tcp://", true)
	ann, annsRoom := dial("Ann", "tcp://", false)
	bob, bobsRoom := dial("Bob", "ws://", false)
	nodetest.Eventually(t, "Ann and Bob have moved", func() bool {
		for _, room := range []*client.Channel{annsRoom, bobsRoom, cysRoom} {
			clienttest.Send(t, room, client.Text(0, "busy"))
		}
		time.Sleep(50 * time.Millisecond)
		return nodes.Nodes[1].Hub().PeerCount() >= 2
	})
	for c, want := range map[*client.Client]string{ann: "tcp://" + owner, bob: "ws://" + owner + "/"} {
		if got := clienttest.Await[client.Resumed](t, c).Addr; got != want {
			t.Errorf("%s has moved to %s, want %s", c.Name(), got, want)
		}
	}
	if gathered := nodes.Nodes[1].Hub().PeerCount(); gathered != 2 {
		t.Errorf("%d players are on the owner", gathered)
	}
	nodes.Crash(0) // Nothing of theirs goes through it any more.
	clienttest.BlastUntilReceived(t, annsRoom, bob, client.Text(1, "out"))
	clienttest.BlastUntilReceived(t, bobsRoom, ann, client.Text(1, "in"))
}
