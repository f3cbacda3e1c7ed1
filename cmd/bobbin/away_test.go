package main

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

func TestCommandsShowAndRemoveAPeerThatIsAway(t *testing.T) {
	o := newOperator(t)
	ann := lacewingtest.Dial(t, o.Addr(1, node.GameListener)).StartSession("Ann")
	here, there := o.ChannelOwnedBy(0, "a"), o.ChannelOwnedBy(1, "b")
	ann.Join(here)
	ann.Join(there)
	bob := hubtest.Seated(t, o.Nodes[0].Hub(), "Bob", there)
	hubtest.Seated(t, o.Nodes[0].Hub(), "Cat", "hall")
	ann.Conn.Socket.Close()
	nodetest.Eventually(t, "Ann is away", func() bool { return strings.Contains(o.run("peers", there), "(away)") })

	o.expect(`Ann lacewing 127\S+ \(away\) \d+s `+here+`, `+there+`\n`, "peers")
	o.expect(`"name":"Ann",[^}]*"master":true,"resumable":true,"away":true}.*"total":2`, "peers", there, "-o", "json")
	o.expect(`^KEY .*\n.* Cat .*\n$`, "peers", "hall")
	o.expect(`no peers match`, "peers", "--node", "node-2")
	o.expect(`"away":1,`, "nodes", "-o", "json")
	o.expect(`^error: .*no connection at the moment`, "send", "--peer", "Ann", "hello")

	o.expect(`^kicked Ann`, "kick", "Ann", there)
	bob.Expect("-Ann: kicked")
	o.expect(`^disconnected Ann`, "kick", "Ann")
	o.expect(`Ann .* evicted`, "disconnects", "evicted")
	nodetest.Eventually(t, "Ann has gone", func() bool { return !strings.Contains(o.run("peers"), "Ann") })
}
