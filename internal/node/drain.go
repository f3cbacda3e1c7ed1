package node

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	drainPollInterval = 25 * time.Millisecond
	progressInterval  = 5 * time.Second
	// Clients are closed in steps, so that they do not all reconnect in one instant.
	closeSteps       = 200
	minClosedPerStep = 10
	// handoverTimeout bounds the wait for sockets to close and for the other nodes to acknowledge the logs.
	handoverTimeout = 5 * time.Second
)

// Drain hands the node's shards to the others, serves its clients until they
// have left or the drain time-out has passed, closes the rest, and ends the
// node. If ctx ends first, so does the node.
func (n *Node) Drain(ctx context.Context) {
	defer n.Close()
	n.log.Info("draining", "peers", n.hub.PeerCount(), "timeout", n.config.DrainTimeout)
	n.hub.Drain()
	n.waitForClientsToLeave(ctx)
	why := reason.Draining.Because("this server is shutting down; connect again")
	n.hub.StopAdmitting(why)
	n.closeClients(ctx, why)

	handover, cancel := context.WithTimeout(ctx, handoverTimeout)
	defer cancel()
	clean := poll(handover, func() bool {
		return n.hub.PeerCount() == 0 && n.hasHandedOver() && n.hub.Settled() && !n.hub.KeepsStandbyCopies()
	})
	n.drainBackend(handover)
	n.runDrainers(ctx)
	n.log.Info("drained", "complete", clean)
}

// onDrain adds a last step to a drain, while the cluster is still up. The step must bound its own wait.
func (n *Node) onDrain(drainer func(context.Context)) { n.drainers = append(n.drainers, drainer) }

func (n *Node) runDrainers(ctx context.Context) {
	var running sync.WaitGroup
	for _, drainer := range n.drainers {
		running.Go(func() { drainer(ctx) })
	}
	running.Wait()
}

func (n *Node) waitForClientsToLeave(ctx context.Context) {
	if timeout := n.config.DrainTimeout; timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	logged := time.Now()
	poll(ctx, func() bool {
		if time.Since(logged) >= progressInterval {
			logged = time.Now()
			shards := n.hub.Shards()
			n.log.Info("still draining", "peers", n.hub.PeerCount(), "shards", shards.Len())
		}
		return n.hub.PeerCount() == 0
	})
}

func (n *Node) closeClients(ctx context.Context, why reason.Reason) {
	peers := slices.Collect(n.hub.Peers())
	if len(peers) == 0 {
		return
	}
	n.log.Info("closing the remaining clients", "peers", len(peers))
	for step := range slices.Chunk(peers, closedPerStep(len(peers))) {
		for _, p := range step {
			p.Disconnect(why)
		}
		if !sleepOnePoll(ctx) {
			return
		}
	}
}

func closedPerStep(peers int) int { return max(minClosedPerStep, (peers+closeSteps-1)/closeSteps) }

// hasHandedOver reports whether the node has no shard that another could take.
func (n *Node) hasHandedOver() bool {
	return n.hub.Shards() == cluster.ShardSet{} || !slices.ContainsFunc(n.cluster.Members(), func(m cluster.Member) bool {
		return m.ID != n.cluster.ID() && m.State == cluster.Active
	})
}

func (n *Node) registerDrainGauge() {
	n.metrics.MustRegister(prometheus.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "bobbin_draining", Help: "1 while this node is draining."},
		func() float64 {
			if n.hub.State() == cluster.Draining {
				return 1
			}
			return 0
		}))
}

// poll reports whether done came true before ctx ended.
func poll(ctx context.Context, done func() bool) bool {
	for !done() {
		if !sleepOnePoll(ctx) {
			return false
		}
	}
	return true
}

func sleepOnePoll(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(drainPollInterval):
		return true
	}
}
