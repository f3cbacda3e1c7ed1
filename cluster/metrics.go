package cluster

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	sentBatches, sentBytes, breaks, lost prometheus.Counter
}

func newMetrics(registry prometheus.Registerer, n *Node) *metrics {
	factory := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	factory.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "bobbin_cluster_nodes", Help: "Nodes within this node's reach, itself included.",
	}, func() float64 { return float64(len(n.Members())) })
	factory.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "bobbin_link_backlog_bytes", Help: "Log traffic that waits to be sent to other nodes.",
	}, func() float64 { return float64(n.backlogBytes()) })
	factory.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "bobbin_cluster_unlinked_nodes", Help: "Nodes that are alive in gossip, and that this node cannot link to.",
	}, func() float64 { return float64(n.countSplitLinks()) })
	return &metrics{
		sentBatches: counter("bobbin_link_sent_batches_total", "Writes to other nodes, heartbeats included."),
		sentBytes:   counter("bobbin_link_sent_bytes_total", "Log traffic and datagrams sent to other nodes."),
		breaks:      counter("bobbin_link_breaks_total", "Links to other nodes that broke."),
		lost:        counter("bobbin_nodes_lost_total", "Nodes that went out of reach without a goodbye."),
	}
}

func (n *Node) countSplitLinks() int {
	count := 0
	for _, l := range *n.links.Load() {
		if l.isSplit() {
			count++
		}
	}
	return count
}

func (n *Node) backlogBytes() int {
	total := 0
	for _, l := range *n.links.Load() {
		if s := l.ordered.current.Load(); s != nil {
			total += s.queue.Len()
		}
	}
	return total
}
