//go:build e2e

package kubernetes

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

const targetCPUPercent = 70

func autoscaling(t *testing.T) {
	// As in docs/kubernetes.md: without another owner, the count would fall to 1 when the chart stops stating it.
	mustRun(t, `{"apiVersion": "apps/v1", "kind": "Deployment", "metadata": {"name": "bobbin"}, "spec": {"replicas": 2}}`,
		first.command("kubectl", "apply", "--server-side", "--field-manager=handover", "-f", "-")...)
	before := first.pods(t)
	// The request stays small, so that a little load wakes the autoscaler.
	first.upgrade(t, "autoscaling.enabled=true,autoscaling.minReplicas=2,autoscaling.maxReplicas=3,relay.resources.requests.cpu=100m")
	eventually(t, func() error {
		use := first.kubectl(t, "get", "hpa", "bobbin", "-o", "jsonpath={.status.currentMetrics[0].resource.current.averageUtilization}")
		if percent, err := strconv.Atoi(use); err != nil || percent >= targetCPUPercent {
			return fmt.Errorf("the idle pods use %q percent of their CPU request", use)
		}
		t.Logf("the idle pods use %s percent of their CPU request", use)
		return nil
	})
	if idle := first.pods(t); strings.Join(idle, " ") != strings.Join(before, " ") {
		t.Fatalf("without load, the pods went from %v to %v", before, idle)
	}

	stop := load(t, first.address(t, "game"))
	eventually(t, func() error {
		if replicas := first.kubectl(t, "get", "deployment", "bobbin", "-o", "jsonpath={.spec.replicas}"); replicas != "3" {
			return fmt.Errorf("under load there are %s replicas", replicas)
		}
		return nil
	})
	stop()
	first.awaitCluster(t, 3)
}

// load has a room of players talk as fast as the default limits let them, for waitTimeout at most.
func load(t *testing.T, address string) (stop func()) {
	ctx, cancel := context.WithTimeout(t.Context(), waitTimeout)
	var players sync.WaitGroup
	for i := range 8 {
		c, channel := clienttest.Join(t, address, fmt.Sprint("load-", i), "load")
		players.Go(func() {
			for range c.Events() { // only keeps the queue empty
			}
		})
		players.Go(func() {
			defer c.Close()
			for message := client.Binary(0, make([]byte, 256)); channel.Send(ctx, message) == nil && ctx.Err() == nil; {
				time.Sleep(time.Millisecond)
			}
		})
	}
	stop = func() {
		cancel()
		players.Wait()
	}
	t.Cleanup(stop)
	return stop
}
