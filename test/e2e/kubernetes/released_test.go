//go:build e2e

package kubernetes

import (
	"strings"
	"testing"
)

const upgraded release = "bobbin-e2e-upgraded"

func TestAGameOutlastsAnUpgradeFromTheLastReleaseAndItsRollback(t *testing.T) {
	claimCluster(t, upgraded)
	g := &game{release: upgraded, channel: "game"}
	t.Cleanup(func() { leave(g.players) })
	g.createNamespace(t)
	g.helm(t, "install", "bobbin", releasedChart, "--wait", "--set", "service.type=NodePort,relay.replicas=2,relay.resources.requests.cpu=100m")
	g.seat(t, 1, g.awaitCluster(t, 2)...)
	secret := g.kubectl(t, "get", "secret", "bobbin", "-o", "jsonpath={.data}")

	for _, step := range []struct {
		command []string
		image   string
	}{
		// With --reuse-values, the chart gets none of the defaults that are new.
		{[]string{"upgrade", "bobbin", chart, "--reuse-values", "--set", "commonLabels.team=games"}, "bobbin:dev"},
		{[]string{"rollback", "bobbin", "1"}, "bobbin:0.0.0-released"},
	} {
		old := g.pods(t)
		g.helm(t, step.command...)
		pods := g.awaitCluster(t, 2)
		g.kubectl(t, "rollout", "status", "deployment/bobbin-operator", "--timeout", waitTimeout.String())
		if image := g.kubectl(t, "get", "pod", pods[0], "-o", "jsonpath={.spec.containers[0].image}"); !strings.HasSuffix(image, step.image) {
			t.Fatalf("after the %s, the relays run %s", step.command[0], image)
		}
		g.seat(t, 1, pods...)
		g.checkDelivery(t)
		g.finishDraining(t, old)
		if g.kubectl(t, "get", "secret", "bobbin", "-o", "jsonpath={.data}") != secret {
			t.Errorf("the %s has changed the Secret", step.command[0])
		}
	}
}
