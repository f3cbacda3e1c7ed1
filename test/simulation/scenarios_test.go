package simulation

import (
	"slices"
	"testing"
	"time"
)

// startNodes returns a world with so many nodes, of which the owner of the channel "arena" comes first.
func startNodes(t *testing.T, count int) (*world, []*node) {
	w := newWorld(1, "arena", "lobby")
	if *trace {
		w.trace = t.Logf
	}
	t.Cleanup(func() {
		w.settle()
		if w.fault != nil {
			t.Error(w.fault)
		}
	})
	for range count {
		w.addNode()
	}
	w.runUntilQuiet()
	first := slices.IndexFunc(w.nodes, func(n *node) bool { return n.id == n.hub.Owner("arena") })
	return w, slices.Concat(w.nodes[first:], w.nodes[:first])
}

// stage returns three nodes with a client each, all in one channel: the client
// of its owner first.
func stage(t *testing.T) (*world, []*client) {
	w, nodes := startNodes(t, 3)
	var clients []*client
	for i, name := range []string{"ann", "bob", "cat"} {
		clients = append(clients, w.seat(nodes[i], name))
	}
	return w, clients
}

func (w *world) seat(n *node, name string) *client {
	c := w.addClient(n, name)
	c.join("arena")
	w.runUntilQuiet()
	return c
}

func (w *world) cut(a, b *client) { a.node.links[b.node.id].cut = true }

func TestASenderIsHeldBackWhileAMembersNodeIsSilent(t *testing.T) {
	w, clients := stage(t)
	sender, silent := clients[1], clients[2]
	w.freeze(silent.node, 2*time.Second)
	silent.node.shaken = false // too short for a verdict, so nothing may be lost
	const messageBytes = 256 << 10
	sent := 0
	w.run(1900*time.Millisecond, func() {
		for sender.ready() {
			sender.send(sender.views[0], messageBytes)
			sent += messageBytes
		}
	})
	if sent < 8<<20 || sent > 10<<20 {
		t.Errorf("the sender got %d KiB out; the log's tail holds 8 MiB", sent>>10)
	}
	w.settle()
	if len(silent.got) != sent/messageBytes {
		t.Errorf("the silent node's client got %d of %d messages", len(silent.got), sent/messageBytes)
	}
}

func TestANodeCanSubscribeWhileTheTailIsFull(t *testing.T) {
	w, clients := stage(t)
	sender := clients[0]
	silent := clients[1]
	newcomer := clients[2]
	newcomer.leave(newcomer.views[0])
	w.runUntilQuiet()
	w.freeze(silent.node, time.Second)
	for range 3 {
		sender.send(sender.views[0], 4<<20)
	}
	newcomer.join("arena")
	w.settle()
	if len(newcomer.views) != 1 || len(silent.got) != 3 {
		t.Errorf("the newcomer is in %d channels, and %d messages have arrived", len(newcomer.views), len(silent.got))
	}
}

func TestOneCutLinkDoesNotBlockSendersForEver(t *testing.T) {
	w, clients := stage(t)
	owner := clients[0]
	cutOff := clients[1]
	bystander := clients[2]
	w.cut(owner, cutOff)
	cutOff.node.shaken = true
	for _, c := range clients {
		c.send(c.views[0], 0)
	}
	w.run(10 * time.Second)
	for _, c := range clients {
		if len(c.views[0].outstanding) > 0 || !c.ready() {
			t.Errorf("%s is blocked", c.label)
		}
	}
	if got := len(bystander.views[0].members); got != 2 {
		t.Errorf("the owner's side has %d members", got)
	}
	w.heal()
	w.settle()
	if len(bystander.views[0].members) != 3 {
		t.Errorf("after healing the roster is %s", bystander.views[0].roster())
	}
}

func TestSidesMergeUnderTheOriginalMaster(t *testing.T) {
	w, clients := stage(t)
	founder := clients[0]
	w.cut(founder, clients[1])
	w.cut(founder, clients[2])
	founder.node.shaken = true
	w.run(5 * time.Second)
	twin := w.seat(clients[1].node, "ann")
	if len(twin.views) != 1 {
		t.Fatal("the name is not free on the other side")
	}
	w.heal()
	w.settle()
	if v := clients[2].views[0]; v.master != founder.peer.Key() || len(v.members) != 3 || len(twin.views) != 0 {
		t.Errorf("the roster is %s, and the second Ann is in %d channels", v.roster(), len(twin.views))
	}
}
