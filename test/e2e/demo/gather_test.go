//go:build e2e

package demo_test

import (
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestTabsGatherOnOneNodeWhileTheirCursorsMove(t *testing.T) {
	p := startPlayground(t)
	ann, bob := p.open("Ann", "node-1"), p.open("Bob", "node-2")
	var node string
	moves := 0
	nodetest.Eventually(t, "both tabs are on one node", func() bool {
		moves++
		ann.MoveMouse(float64(100+moves%200), 300)
		status := ann.Text("#status")
		node = strings.TrimPrefix(status, "Connected to ")
		return strings.HasPrefix(node, "node-") && status == bob.Text("#status")
	})
	awaitPlayerOn(ann, node, "Bob")
	awaitPlayerOn(bob, node, "Ann")
	ann.Type("#text", "together\n")
	bob.AwaitText("#log", "together")
	if log := ann.Text("#log") + bob.Text("#log"); strings.Contains(log, "left") || strings.Contains(log, "anew") {
		t.Errorf("a player left or started anew: %s", log)
	}
}
