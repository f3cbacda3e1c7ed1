package nodetest

import (
	"slices"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	model "github.com/prometheus/client_model/go"
)

// Metric sums a counter or gauge over the series that have all the given label values.
func Metric(t testing.TB, metrics prometheus.Gatherer, name string, labelValues ...string) float64 {
	t.Helper()
	families, err := metrics.Gather()
	if err != nil {
		t.Fatal(err)
	}
	sum := 0.0
	for _, family := range families {
		for _, series := range family.GetMetric() {
			lacks := func(value string) bool {
				return !slices.ContainsFunc(series.GetLabel(), func(l *model.LabelPair) bool { return l.GetValue() == value })
			}
			if family.GetName() == name && !slices.ContainsFunc(labelValues, lacks) {
				sum += series.GetCounter().GetValue() + series.GetGauge().GetValue()
			}
		}
	}
	return sum
}

// Metric is the package's Metric, summed over all nodes.
func (c *Cluster) Metric(name string, labelValues ...string) float64 {
	c.t.Helper()
	sum := 0.0
	for _, n := range c.Nodes {
		sum += Metric(c.t, n.Metrics(), name, labelValues...)
	}
	return sum
}
