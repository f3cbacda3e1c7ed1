package sockety_test

import (
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// FuzzSession has one member of a channel write anything. The other must get
// only well-formed packets, see every transfer end, and work on.
func FuzzSession(f *testing.F) {
	message := func(action, payload string) []byte {
		return packet.AppendWhole(nil, packet.Header{Action: action, ExpectsReply: true}, []byte(payload))
	}
	transfer := packet.AppendHeader(nil, &packet.Header{Action: askBob, PayloadSize: 1, Files: oneFile(2), HasStream: true})
	f.Add(slices.Concat(message("chat", "hi"), message(askBob, "?"), message("relay.name", "\xa2Cy"), message("relay.leave", "")))
	f.Add(slices.Concat(message("relay.send?peer=Ann&action=me", ""), packet.AppendFastReply(nil, packet.ID{}.Version4(), 7)))
	f.Add(slices.Concat(transfer, file(0, "ab"), data("p"), stream("s"), fileEnd(0), streamEnd()))
	f.Add(slices.Concat(transfer, data("p"), file(0, "a"), abort(), transfer, data("p")))

	nodes := nodetest.Start(f, 1, func(c *node.Config) { c.Sockety.Listen, c.Limits.MaxMessageRate = "127.0.0.1:0", 0 })
	f.Fuzz(func(t *testing.T, wire []byte) {
		c := cluster{nodes, t}
		room := packet.NewID().String()
		bob, ann := c.dial(0).enter("Bob", room), c.dial(0).enter("Ann", room)
		bob.Do("relay.announce", "")
		ann.Write(wire)
		ann.Close()
		for gone := false; !gone; {
			gone = bob.Receive().Action == "relay.peer-left"
		}
		bob.Do("still here", "")
		if open := bob.Unfinished(); open > 0 {
			t.Errorf("%d transfers outlast their sender", open)
		}
		if nodetest.Metric(t, nodes.Nodes[0].Metrics(), "bobbin_disconnects_total", string(reason.InternalError)) > 0 {
			t.Error("a session panicked")
		}
	})
}
