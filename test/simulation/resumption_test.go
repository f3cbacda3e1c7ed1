package simulation

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
)

func (w *world) seatResuming(n *node, name string) *client {
	c := w.addResumingClient(n, name)
	w.runUntilQuiet()
	c.join("arena")
	w.runUntilQuiet()
	return c
}

// say sends a message to the client's first channel at once.
func (c *client) say() *message {
	c.send(c.views[0], 0)
	if c.session != nil {
		c.session.flush()
	}
	return c.views[0].latestSent
}

func expectWhole(t *testing.T, c *client, m *message) {
	t.Helper()
	if !c.got[m.id] || c.session.misses > 0 {
		t.Errorf("%s has the message: %v, and has missed a part %d times", c.label, c.got[m.id], c.session.misses)
	}
}

func TestANodeThatIsReleasingAChannelIsNoSecondCopy(t *testing.T) {
	for slow := 1; slow <= 2; slow++ { // either may be the standby
		t.Run(fmt.Sprint(slow), func(t *testing.T) {
			const moment = 400 * time.Millisecond
			w, nodes := startNodes(t, 3)
			owner := nodes[0]
			player := w.seatResuming(owner, "ann")
			w.seat(nodes[slow], "bob")
			leaver := w.seat(nodes[3-slow], "cat")
			toOwner, fromOwner := owner.links[nodes[slow].id].endsOf(owner)

			toOwner.stalled = true
			leaver.leave(leaver.views[0])
			w.run(moment)
			fromOwner.stalled = true
			m := player.say()
			w.run(moment)
			toOwner.stalled = false // so the leave becomes stable, and the leaver's node lets go
			w.run(moment)
			fromOwner.inbox = nil
			fromOwner.stalled = false
			w.crash(owner)
			w.settle()
			expectWhole(t, player, m)
		})
	}
}

func TestAKickedPlayerGetsAllThatCameBeforeOverTwoResumes(t *testing.T) {
	w, nodes := startNodes(t, 2)
	master := w.seat(nodes[0], "ann")
	player := w.seatResuming(nodes[1], "bob")
	player.session.conn.sever(time.Second, 0)
	player.say()
	m := master.say()
	master.kick(master.views[0], master.views[0].members[1])

	cutOnce := false
	w.run(5*time.Second, func() {
		conn := player.session.conn
		if conn == nil || cutOnce {
			return
		}
		at := slices.IndexFunc(conn.down, func(f downFrame) bool { _, seated := f.event.(relay.Seated); return seated })
		if at >= 0 {
			cutOnce = true
			arrives := conn.down[:at+1]
			conn.sever(time.Second, 0)
			conn.down = arrives
		}
	})
	if !cutOnce || len(player.views) > 0 {
		t.Fatalf("the replay was cut: %v, and the player is in %d channels", cutOnce, len(player.views))
	}
	expectWhole(t, player, m)
}

func TestAThawedNodeWaitsForTheCopyOnAJoiningNode(t *testing.T) {
	w, nodes := startNodes(t, 2)
	owner, frozen := nodes[0], nodes[1]
	player := w.seatResuming(owner, "ann")
	w.freeze(frozen, 5*time.Second)
	w.run(2 * time.Second)
	w.addNode()
	link := w.nodes[2].links[frozen.id]
	w.run(2 * time.Second)
	m := player.say()
	w.run(500 * time.Millisecond)
	owner.hub.Drain()
	owner.drainUntil = w.now - 5*time.Second // its time is up, with no active node to take over
	link.cut = true
	w.run(1500 * time.Millisecond)
	link.cut = false
	w.settle()
	expectWhole(t, player, m)
}

func TestAGoodbyeOnTheOtherSideOfASplitIsNoOrderlyLeave(t *testing.T) {
	w, nodes := startNodes(t, 2)
	stayer := w.seatResuming(nodes[1], "ann") // its side starts the later epoch, so its log goes on
	leaver := w.seatResuming(nodes[0], "bob")
	leaver.say()
	w.runUntilQuiet()
	w.cut(stayer, leaver)
	w.run(5 * time.Second)
	lost := leaver.say()
	leaver.close()
	w.run(time.Second)
	w.heal()
	w.settle() // the stayer checks the reason that it is given
	if stayer.got[lost.id] || len(stayer.views[0].members) != 1 {
		t.Errorf("the message has crossed: %v, and the roster is %s", stayer.got[lost.id], stayer.views[0].roster())
	}
}

func TestAThawedNodeDoesNotPassOnAGoodbyeFromElsewhere(t *testing.T) {
	w, nodes := startNodes(t, 2)
	owner, frozen := nodes[0], nodes[1]
	stayer := w.seat(frozen, "ann")
	leaver := w.seatResuming(frozen, "bob")
	leaver.say()
	w.runUntilQuiet()
	w.freeze(frozen, 11*time.Second)
	leaver.session.conn.sever(0, time.Hour) // the frozen node is not to notice
	w.run(10 * time.Second)
	if leaver.node != owner {
		t.Fatal("the player has not moved")
	}
	lost := leaver.say()
	leaver.close()
	w.settle() // the stayer checks the reason that it is given
	if stayer.got[lost.id] || len(stayer.views[0].members) != 1 {
		t.Errorf("the message has crossed: %v, and the roster is %s", stayer.got[lost.id], stayer.views[0].roster())
	}
}
