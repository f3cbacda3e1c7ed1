//go:build e2e

// Package scale runs a large cluster in one process, which needs a machine to itself.
package scale

import (
	"fmt"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestThirtyNodesConvergeAndSurviveLosingTen(t *testing.T) {
	c := nodetest.Start(t, 0, func(config *node.Config) {
		config.Cluster.LinkTimeout = 30 * time.Second // all share the test's processor
		config.Cluster.Join = config.Cluster.Join[:min(len(config.Cluster.Join), 3)]
	})
	for range 30 {
		<-c.Launch().Ready()
	}
	c.Settle()
	type couple struct{ ann, bob *hubtest.Client }
	var couples []couple
	for i := range 30 {
		name := c.ChannelOwnedBy(i, "room")
		ann := hubtest.Seated(t, c.Nodes[10+i%20].Hub(), "Ann", name)
		couples = append(couples, couple{ann, hubtest.Seated(t, c.Nodes[10+(i+7)%20].Hub(), "Bob", name)})
		ann.Expect("+Bob")
	}
	for victim := range 10 {
		for _, two := range couples {
			two.ann.Say(fmt.Sprint(victim))
		}
		c.Crash(victim)
	}
	c.Settle()
	for _, two := range couples {
		for victim := range 10 {
			two.bob.Expect(fmt.Sprint("Ann: ", victim))
		}
		two.bob.Say("still here")
		two.ann.Expect("Bob: still here")
	}
}
