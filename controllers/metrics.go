package controllers

import "github.com/prometheus/client_golang/prometheus"

type operatorMetrics struct {
	surveys         *prometheus.CounterVec
	expired         prometheus.Counter
	secretMissing   *prometheus.GaugeVec
	secretsRestored prometheus.Counter
}

func newMetrics(registry prometheus.Registerer) *operatorMetrics {
	m := &operatorMetrics{
		surveys: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "bobbin_operator_surveys_total", Help: "Surveys of the relays. Only a complete one lets a TTL run.",
		}, []string{"result"}),
		expired: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "bobbin_operator_expired_total", Help: "RelayChannels deleted after their TTL.",
		}),
		secretMissing: prometheus.NewGaugeVec(prometheus.GaugeOpts{
			Name: "bobbin_operator_secret_missing", Help: "1 while a generated Secret is missing and the operator cannot make it again.",
		}, []string{"secret"}),
		secretsRestored: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "bobbin_operator_secrets_restored_total", Help: "Deleted Secrets that were restored with their values.",
		}),
	}
	registry.MustRegister(m.surveys, m.expired, m.secretMissing, m.secretsRestored)
	return m
}

func (m *operatorMetrics) countSurvey(answer report, failure error) {
	result := "incomplete"
	if failure != nil {
		result = "failed"
	} else if answer.complete {
		result = "complete"
	}
	m.surveys.WithLabelValues(result).Inc()
}
