package relay

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

// Traffic is what a node has relayed since it started.
type Traffic struct {
	// Received counts messages from this node's clients to channels and peers,
	// and Delivered the copies for this node's clients.
	Received, ReceivedBytes, Delivered uint64
}

// Traffic returns what this node has relayed. Each shard counts its own, under
// the lock that a message holds anyway.
func (h *Hub) Traffic() Traffic {
	var total Traffic
	h.eachShard(func(s *shard) {
		total.Received += s.traffic.Received
		total.ReceivedBytes += s.traffic.ReceivedBytes
		total.Delivered += s.traffic.Delivered
	})
	return total
}

type metrics struct {
	peers             *prometheus.GaugeVec
	takeovers, merges prometheus.Counter
	takeoverSeconds   prometheus.Histogram
	logFaults         prometheus.Counter

	resumes       *prometheus.CounterVec
	resumeSeconds prometheus.Histogram
	movesAsked    *prometheus.CounterVec
}

func newMetrics(h *Hub) *metrics {
	with := promauto.With(h.config.Metrics)
	gauge := func(name, help string, value func() int) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	counter := func(name, help string, value func() uint64) {
		with.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	gauge("bobbin_shards", "Shards that this node owns.", func() int { shards := h.Shards(); return shards.Len() })
	gauge("bobbin_channels", "Channels that this node owns, which have members or wait for some.", h.ChannelCount)
	gauge("bobbin_log_retained_bytes", "Log entries kept until all nodes have them.", func() int { return int(h.memory.Retained.Load()) })
	gauge("bobbin_log_pending_bytes", "Submissions that are not yet in a log.", func() int { return int(h.memory.Pending.Load()) })
	gauge("bobbin_link_version", "The lowest link version among the nodes within reach.", func() int { return int(h.LinkVersion()) })
	gauge("bobbin_resume_kept_bytes", "Messages and events kept for players who may resume.", func() int { return int(h.memory.Journaled.Load()) })
	gauge("bobbin_property_bytes", "Memory of the properties in this node's copies of channels.", func() int { return int(h.memory.Properties.Load()) })
	gauge("bobbin_peers_away", "Sessions held without a connection. Each is counted by one node.", func() int { return len(h.AwayPeers()) })
	counter("bobbin_messages_received_total", "Messages from this node's clients to channels and peers.", func() uint64 { return h.Traffic().Received })
	counter("bobbin_message_bytes_received_total", "Bytes of those messages.", func() uint64 { return h.Traffic().ReceivedBytes })
	counter("bobbin_messages_delivered_total", "Copies of messages for this node's clients.", func() uint64 { return h.Traffic().Delivered })

	m := &metrics{
		peers: with.NewGaugeVec(prometheus.GaugeOpts{Name: "bobbin_peers", Help: "Connected peers."}, []string{"protocol"}),
		takeovers: with.NewCounter(prometheus.CounterOpts{
			Name: "bobbin_takeovers_total", Help: "Shards with channels that this node has taken over or recovered.",
		}),
		takeoverSeconds: with.NewHistogram(prometheus.HistogramOpts{
			Name: "bobbin_takeover_duration_seconds", Help: "Time from claiming such a shard to serving it.",
			Buckets: prometheus.ExponentialBuckets(0.001, 3, 9),
		}),
		merges: with.NewCounter(prometheus.CounterOpts{
			Name: "bobbin_merges_total", Help: "Channels whose members on this node were merged back after a split.",
		}),
		logFaults: with.NewCounter(prometheus.CounterOpts{
			Name: "bobbin_log_faults_total", Help: "Log entries that this node could not read.",
		}),
		resumes: with.NewCounterVec(prometheus.CounterOpts{
			Name: "bobbin_resumes_total", Help: "Requests to resume a session here, by outcome: whole, missed, interrupted or the reason for a refusal.",
		}, []string{"outcome"}),
		resumeSeconds: with.NewHistogram(prometheus.HistogramOpts{
			Name: "bobbin_resume_duration_seconds", Help: "Time from an accepted request to resume until all its channels have caught up.",
			Buckets: prometheus.ExponentialBuckets(0.001, 3, 9),
		}),
		movesAsked: with.NewCounterVec(prometheus.CounterOpts{
			Name: "bobbin_moves_asked_total", Help: "Times that this node has asked a client to move to another, by cause: drain, gather or even.",
		}, []string{"cause"}),
	}
	for _, outcome := range []string{"whole", "missed", "interrupted"} {
		m.resumes.WithLabelValues(outcome)
	}
	for _, cause := range []string{"drain", "gather", "even"} {
		m.movesAsked.WithLabelValues(cause)
	}
	for protocol := channel.Lacewing; protocol <= channel.Telehash; protocol++ {
		m.peers.WithLabelValues(protocol.String()) // an autoscaler must see zero, not nothing
	}
	return m
}

// ChannelCount returns the number of channels that this node owns.
func (h *Hub) ChannelCount() int {
	count := 0
	h.visitOwned(func(ChannelSummary) { count++ })
	return count
}
