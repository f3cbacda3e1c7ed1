package control

import (
	"context"

	model "github.com/prometheus/client_model/go"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
)

const nodesService = "control.nodes"

// Nodes lists the nodes that answer, by name.
func (c *Control) Nodes(ctx context.Context, paging Paging) (adminv1.Page[adminv1.Node], error) {
	return queryAll[adminv1.Node](ctx, c, nodesService, struct{}{}, paging)
}

func (c *Control) localNode(context.Context, query[struct{}]) (partialPage[adminv1.Node], error) {
	// If some metrics cannot be gathered, the node is still listed, without those counters.
	metrics, _ := c.config.Metrics.Gather()
	traffic := c.hub.Traffic()
	node := adminv1.Node{
		ID: c.network.ID().String(), Name: c.network.Name(), State: c.hub.State().String(),
		Version: c.config.Version, Started: c.started, OwnedShards: []int{},
		Peers: c.hub.PeerCount(), Protocols: sumBy[int](metrics, "bobbin_peers", "protocol"), Channels: c.hub.ChannelCount(),
		Counters: adminv1.Counters{
			Received: traffic.Received, Delivered: traffic.Delivered,
			Drops:       sumBy[uint64](metrics, "bobbin_drops_total", "reason"),
			Refusals:    sumBy[uint64](metrics, "bobbin_refusals_total", "reason"),
			Disconnects: sumBy[uint64](metrics, "bobbin_disconnects_total", "reason"),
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
	return partialPage[adminv1.Node]{Rows: []row[adminv1.Node]{{at, node}}, Total: 1}, nil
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
