package sockety_test

import (
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// breakages are the ways in which a transfer on lane 1 can come to nothing at its sender.
var breakages = map[string]func(cluster, client){
	"abort":        func(_ cluster, ann client) { ann.on(1, abort()) },
	"short file":   func(_ cluster, ann client) { ann.on(1, fileEnd(1)) },
	"overrun":      func(_ cluster, ann client) { ann.on(1, file(1, "far too much")) },
	"leave":        func(_ cluster, ann client) { ann.Send("relay.leave", "") },
	"close":        func(_ cluster, ann client) { ann.Close() },
	"node crashes": func(c cluster, _ client) { c.Crash(0) },
}

func TestABrokenTransferLeavesItsReceiversWorking(t *testing.T) {
	for name, breakIt := range breakages {
		t.Run(name, func(t *testing.T) { testBreakage(start(t, 2), breakIt, false) })
	}
	t.Run("strict", func(t *testing.T) { testBreakage(start(t, 2, strict), breakages["close"], true) })
}

func testBreakage(c cluster, breakIt func(cluster, client), wantAbort bool) {
	// With one channel for transfers, the next can pass only if that is free again.
	bob := c.over(c.connect(1), 2).enter("Bob", "room")
	ann := c.enter(0, "Ann")
	id := ann.begin(1, packet.Header{Action: "doomed", PayloadSize: 1, Files: []packet.File{{Size: 1}, {Size: 5}}, HasStream: true})
	ann.on(1, data("p"), file(0, "a"), fileEnd(0), file(1, "b"), stream("s"))
	bob.Begun()
	breakIt(c, ann)
	if n := bob.notice("relay.aborted", reason.TransferAborted); n.ID != id.String() {
		c.t.Errorf("got %+v", n)
	}
	if m := bob.Expect("doomed", "p"); m.Aborted != wantAbort {
		c.t.Errorf("got %+v", m)
	}
	check := bob.expectNoise(10)
	c.enter(1, "Cy").sendNoise("next", 10).wait()
	check()
	c.awaitDrops(1, reason.TransferAborted)
}

func TestTheSenderHearsWhyItsTransferFailed(t *testing.T) {
	for name, test := range map[string]struct {
		breakIt func(c cluster, ann, bob client)
		code    reason.Code
	}{
		"short file":           {func(_ cluster, ann, _ client) { ann.on(1, fileEnd(0)) }, reason.TransferAborted},
		"the receiver leaves":  {func(_ cluster, _, bob client) { bob.Do("relay.leave", "") }, reason.UnknownPeer},
		"the receiver closes":  {func(_ cluster, _, bob client) { bob.Close() }, reason.UnknownPeer},
		"the receiver crashes": {func(c cluster, _, _ client) { c.Crash(1) }, reason.UnknownPeer},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 2)
			ann, bob := c.pair()
			id := ann.begin(1, packet.Header{Action: "file", Files: oneFile(5)})
			bob.Begun()
			ann.hears(bob)
			test.breakIt(c, ann, bob)
			ann.refusal(id, test.code, reject)
			c.awaitTransfers(0)
			ann.Do("still here", "")
		})
	}
}

func TestAKickEndsTransfersBothWays(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	live := packet.Header{Action: "live", HasStream: true}
	fromAnn := ann.begin(1, live)
	bob.Begun()
	fromBob := bob.begin(1, live)
	ann.Begun()
	ann.Do("relay.kick", "Bob")
	if toAnn, toBob := ann.Reply(fromAnn), bob.Reply(fromBob); toAnn.Code != reject || toBob.Code != reject {
		t.Errorf("got %v and %v", toAnn, toBob)
	}
	// Bob's node learns of the kick from the log or from Ann's node, whichever is first.
	m := bob.Receive()
	if m.Action == "relay.error" { // the log was first, and has ended his own transfer before Ann's
		if n := parse[notice](t, m); n.Action != "live" || n.Code != reason.TransferAborted {
			t.Fatalf("got %v, want the end of Bob's own transfer", m)
		}
		m = bob.Receive()
	}
	if code := parse[notice](t, m).Code; m.Action != "relay.aborted" || code != reason.UnknownPeer && code != reason.TransferAborted {
		t.Fatalf("got %v, want relay.aborted", m)
	}
	bob.Expect("live", "")
	c.awaitTransfers(0)
}

func TestAReceiverThatTakesNothingIsCutOff(t *testing.T) {
	c := start(t, 2, func(c *node.Config) { c.Sockety.StallTimeout = 10 * time.Second })
	ann, bob := c.pair()
	c.enter(1, "Stalled")
	check := bob.expectNoise(largeFile)
	s := ann.sendNoise("file", largeFile)
	check()
	ann.fastReply(s.wait(), 0)
	c.awaitDisconnect(reason.SlowConsumer)
}
