package backend

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// The outcomes of an approval.
const (
	outcomeApproved   = "approved"
	outcomeDenied     = "denied"
	outcomeRewritten  = "rewritten"
	outcomeTimedOut   = "timed_out"
	outcomeUnattended = "unattended"
)

type metrics struct {
	events, lost, cutOff prometheus.Counter
	approvals            *prometheus.CounterVec
}

func newMetrics(b *Broker) *metrics {
	with := promauto.With(b.config.Metrics)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string, value func() int) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			b.mu.RLock()
			defer b.mu.RUnlock()
			return float64(value())
		})
	}
	gauge("bobbin_backend_subscriptions", "Streams of events that this node serves.", func() int { return len(b.subscriptions) })
	gauge("bobbin_backend_approvers", "Approval streams that this node serves.", func() int { return len(b.approvers) })
	m := &metrics{
		events: counter("bobbin_backend_events_total", "Events queued for this node's subscribers."),
		lost:   counter("bobbin_backend_events_lost_total", "Events that were picked for a subscriber and dropped on the way."),
		cutOff: counter("bobbin_backend_cutoffs_total", "Subscribers that were cut off for reading too slowly."),
		approvals: with.NewCounterVec(prometheus.CounterOpts{
			Name: "bobbin_backend_approvals_total", Help: "Requests of this node's clients that needed approval.",
		}, []string{"hook", "outcome"}),
	}
	for _, kind := range b.config.Hooks {
		_, hook := hookOf(kind)
		for _, outcome := range []string{outcomeApproved, outcomeDenied, outcomeRewritten, outcomeTimedOut, outcomeUnattended} {
			m.approvals.WithLabelValues(hook, outcome) // increase() misses the first count unless the series starts at zero
		}
	}
	return m
}
