package control

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	model "github.com/prometheus/client_model/go"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
)

const (
	nodesService = "control.nodes"
	// lostNodePeriod is how long the list of nodes names a lost one.
	lostNodePeriod = time.Hour
)

// Nodes lists the nodes that answer, by name, and names those that were lost in the last hour.
func (c *Control) Nodes(ctx context.Context, paging Paging) (adminv1.Page[adminv1.Node], error) {
	r, err := queryAll[adminv1.Node](ctx, c, nodesService, struct{}{}, paging)
	if err != nil {
		return adminv1.Page[adminv1.Node]{}, err
	}
	page := r.merge()
	page.Lost = lostNodes(r.absent(), r.asked, time.Now())
	return page, nil
}

// lostNodes returns, by name, the nodes that went without a goodbye and whose name no node in reach has taken.
func lostNodes(absent []cluster.AbsentNode, inReach []string, now time.Time) []adminv1.LostNode {
	// Only the latest report of a name counts: a node may crash, restart and then leave in good order.
	slices.SortFunc(absent, func(a, b cluster.AbsentNode) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), b.Since.Compare(a.Since))
	})
	absent = slices.CompactFunc(absent, func(a, b cluster.AbsentNode) bool { return a.Name == b.Name })
	var lost []adminv1.LostNode
	for _, node := range absent {
		if !node.Left && now.Sub(node.Since) < lostNodePeriod && !slices.Contains(inReach, node.Name) {
			lost = append(lost, adminv1.LostNode{ID: node.ID.String(), Name: node.Name, Since: node.Since})
		}
	}
	return lost
}

func (c *Control) absentNodes() []cluster.AbsentNode {
	if c.config.Cluster == nil {
		return nil
	}
	return c.config.Cluster.Absent()
}

func (c *Control) localNode(context.Context, query[struct{}]) (partialPage[adminv1.Node], error) {
	// If some metrics cannot be gathered, the node is still listed, without those counters.
	metrics, _ := c.config.Metrics.Gather()
	traffic := c.hub.Traffic()
	node := adminv1.Node{
		ID: c.network.ID().String(), Name: c.network.Name(), State: c.hub.State().String(),
		Version: c.config.Version, Started: c.started, PublicAddresses: c.hub.PublicAddresses(), OwnedShards: []int{},
		Peers: c.hub.PeerCount(), Protocols: sumBy[int](metrics, "bobbin_peers", "protocol"),
		Away: len(c.hub.AwayPeers()), Channels: c.hub.ChannelCount(),
		Counters: adminv1.Counters{
			Received: traffic.Received, Delivered: traffic.Delivered,
			Drops:       countsByReason(metrics, "bobbin_drops_total"),
			Refusals:    countsByReason(metrics, "bobbin_refusals_total"),
			Disconnects: countsByReason(metrics, "bobbin_disconnects_total"),
		},
	}
	shards := c.hub.Shards()
	for shard := range cluster.Shards {
		if shards.Has(shard) {
			node.OwnedShards = append(node.OwnedShards, shard)
		}
	}
	node.Shards = len(node.OwnedShards)
	at := position{Text: node.Name + "\x00" + node.ID}
	return partialPage[adminv1.Node]{Rows: []row[adminv1.Node]{{at, node}}, Total: 1, Absent: c.absentNodes()}, nil
}

// countsByReason leaves out the reasons that have not occurred.
func countsByReason(metrics []*model.MetricFamily, name string) map[string]uint64 {
	counts := sumBy[uint64](metrics, name, "reason")
	maps.DeleteFunc(counts, func(_ string, count uint64) bool { return count == 0 })
	return counts
}

// sumBy adds up a counter or a gauge for each value of one label.
func sumBy[N int | uint64](metrics []*model.MetricFamily, name, label string) map[string]N {
	sums := map[string]N{}
	for _, family := range metrics {
		if family.GetName() != name {
			continue
		}
		for _, series := range family.GetMetric() {
			for _, pair := range series.GetLabel() {
				if pair.GetName() == label {
					sums[pair.GetValue()] += N(series.GetCounter().GetValue() + series.GetGauge().GetValue())
				}
			}
		}
	}
	return sums
}
