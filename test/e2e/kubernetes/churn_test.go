//go:build e2e

package kubernetes

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
)

func (g *game) begin(t *testing.T) {
	g.seat(t, 2, g.pods(t)...)
	g.checkDelivery(t)
}

func (g *game) outlastAnUpgrade(t *testing.T) {
	old := g.pods(t)
	g.upgrade(t, "relay.flags.welcome-message=upgraded")
	pods := g.awaitCluster(t, 3)
	g.seat(t, 1, pods...)
	if welcome := g.on(pods...)[0].Welcome(); welcome != "upgraded" {
		t.Errorf("the new pods say %q", welcome)
	}
	g.checkDelivery(t) // on the draining pods too
	g.finishDraining(t, old)

	// Patches can confuse a TCP and a UDP port that share a number.
	if ports := g.kubectl(t, "get", "service", "bobbin", "-o", "jsonpath={range .spec.ports[*]}{.port}/{.protocol} {end}"); ports != "6121/TCP 6121/UDP" {
		t.Errorf("the Service has the ports %s", ports)
	}
}

// finishDraining has the players of draining pods leave. The others' datagrams may have been entering there.
func (g *game) finishDraining(t *testing.T, draining []string) {
	t.Helper()
	leave(g.forget(draining...))
	g.awaitGone(t, draining)
	g.checkDelivery(t)
}

func (g *game) outlastScaling(t *testing.T) {
	old := g.pods(t)
	g.upgrade(t, "relay.replicas=5")
	pods := g.awaitCluster(t, 5)
	// Left to itself, Kubernetes would remove the newest pods first.
	fullest := without(pods, old)
	g.seat(t, 4, fullest...)
	g.checkDelivery(t)
	eventually(t, func() error {
		if high, low := g.deletionCosts(t, fullest), g.deletionCosts(t, old); slices.Min(high) != 4 || slices.Max(low) >= 4 {
			return fmt.Errorf("the fullest pods have the deletion costs %v, and the others %v", high, low)
		}
		return nil
	})

	g.upgrade(t, "relay.replicas=2")
	if kept := g.awaitCluster(t, 2); !slices.Equal(kept, fullest) {
		t.Fatalf("scale-in kept %v, not the fullest pods %v", kept, fullest)
	}
	g.checkDelivery(t)
	g.finishDraining(t, old)
}

func (g *game) outlastAForcedDeletion(t *testing.T) {
	owner := g.owner(t, g.channel)
	victims := g.forget(owner)
	defer leave(victims)
	g.kubectl(t, "delete", "pod", owner, "--force", "--grace-period=0")
	eventually(t, func() error {
		if victims[0].Err() == nil {
			return fmt.Errorf("%s still serves its players", owner)
		}
		return nil
	})
	g.checkDelivery(t)
	pods := g.awaitCluster(t, 2)
	g.seat(t, 1, pods...)
	g.checkDelivery(t)
	leave(g.forget(pods...))
}

func (r release) deletionCosts(t *testing.T, pods []string) (costs []int) {
	for _, pod := range pods {
		cost, _ := strconv.Atoi(r.kubectl(t, "get", "pod", pod, "-o", `jsonpath={.metadata.annotations.controller\.kubernetes\.io/pod-deletion-cost}`))
		costs = append(costs, cost)
	}
	return costs
}

func without(all, some []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(name string) bool { return slices.Contains(some, name) })
}
