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

func enableAutoscaling(t *testing.T) {
	// As in docs/guides/kubernetes.md: without another owner, the count would fall to 1 when the chart stops stating it.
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
}

func (c *crowd) evenOut(t *testing.T) {
	// The autoscaler must not add its pod before all players are there.
	c.upgrade(t, "autoscaling.maxReplicas=2")
	c.awaitCluster(t, 2)
	c.seat(t)
	c.scaleOut(t)
	c.scaleIn(t)
}

// Pod addresses are the direct ones, since the pods of a one-node cluster cannot all have a host port.
func (c *crowd) gather(t *testing.T) {
	defer c.leave()
	old := c.pods(t)
	c.upgrade(t, "relay.directAddresses={tcp://$(POD_IP):6121,ws://$(POD_IP):6121}")
	c.awaitCluster(t, 2)
	c.awaitGone(t, old)
	c.scaleOut(t)
	c.awaitGathered(t)
	c.checkDirectAddresses(t)
	c.scaleIn(t)
}

// scaleOut has load add a third pod, and waits until that has half of a fair share of the players.
func (c *crowd) scaleOut(t *testing.T) {
	t.Helper()
	old := c.pods(t)
	stop := load(t, c.address(t, "game"))
	c.upgrade(t, "autoscaling.maxReplicas=3")
	eventually(t, func() error {
		if replicas := c.kubectl(t, "get", "deployment", "bobbin", "-o", "jsonpath={.spec.replicas}"); replicas != "3" {
			return fmt.Errorf("under load there are %s replicas", replicas)
		}
		return nil
	})
	scaled := time.Now()
	stop()
	added := without(c.awaitCluster(t, 3), old)[0]
	eventually(t, func() error {
		byPod := map[string]int{}
		for _, peer := range c.peers(t) {
			byPod[peer.Node]++
		}
		if fairShare := crowdSize / 3.0; float64(byPod[added]) < fairShare/2 {
			return fmt.Errorf("%s is new, and the pods have these players: %v", added, byPod)
		}
		t.Logf("%v after the autoscaler asked for %s, the pods have these players: %v", time.Since(scaled).Round(time.Second), added, byPod)
		return nil
	})
	c.checkUnnoticed(t)
}

// scaleIn lowers the autoscaler's limit, since the players' own load depends on the machine.
func (c *crowd) scaleIn(t *testing.T) {
	t.Helper()
	pods := c.pods(t)
	logs := c.followLogs(t, pods)
	c.upgrade(t, "autoscaling.maxReplicas=2")
	c.checkDrains(t, without(pods, c.awaitCluster(t, 2)), logs)
	c.checkUnnoticed(t)
}

// checkDirectAddresses runs the doctor in a pod, where it has the admin token.
func (r release) checkDirectAddresses(t *testing.T) {
	t.Helper()
	pods := r.pods(t)
	report := r.kubectl(t, "exec", pods[0], "--", "bobbin", "doctor", "--direct", "--timeout=1m", "127.0.0.1:6121")
	for _, pod := range pods {
		if strings.Count(report, " leads to "+pod) != 2 {
			t.Errorf("the doctor has not reached %s at both of its addresses:\n%s", pod, report)
		}
	}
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
