// Package ledger records everything a node refuses, drops or
// disconnects: a counter per reason, a rate-limited log, and the latest
// disconnects for whoever is on call.
package ledger

import (
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// recentLimit is how many disconnects a node remembers.
const recentLimit = 1000

// A Disconnect records the end of one client's connection.
type Disconnect struct {
	Time     time.Time
	Protocol string
	Addr     netip.AddrPort
	PeerID   uint16
	Name     string
	Reason   reason.Reason
}

// A Ledger is safe for concurrent use. Its methods do not block as long as its
// logger does not.
type Ledger struct {
	log                          *slog.Logger
	disconnects, refusals, drops *prometheus.CounterVec

	mu     sync.Mutex
	recent []Disconnect // a ring, once it is full
	oldest int
}

// New returns a Ledger whose counters are registered with metrics, if that is not nil.
func New(log *slog.Logger, metrics prometheus.Registerer) *Ledger {
	counter := func(name, help string) *prometheus.CounterVec {
		opts := prometheus.CounterOpts{Name: name, Help: help}
		return promauto.With(metrics).NewCounterVec(opts, []string{"protocol", "reason"})
	}
	l := &Ledger{
		log:         log,
		disconnects: counter("bobbin_disconnects_total", "Peers whose connection ended."),
		refusals:    counter("bobbin_refusals_total", "Connections and requests that were turned down."),
		drops:       counter("bobbin_drops_total", "Messages and datagrams that were not delivered."),
	}
	l.createAlertSeries()
	return l
}

// createAlertSeries creates, at zero, the series that alerts watch. Prometheus
// sees no increase in a series whose first sample already holds the burst.
func (l *Ledger) createAlertSeries() {
	create := func(counter *prometheus.CounterVec, protocol string, codes ...reason.Code) {
		for _, code := range codes {
			counter.WithLabelValues(protocol, string(code))
		}
	}
	for _, protocol := range []string{"lacewing", "cwdtp", "messenger", "sockety", "telehash"} {
		create(l.disconnects, protocol, reason.SlowConsumer, reason.MemoryPressure, reason.InternalError)
		create(l.refusals, protocol, reason.ServerFull, reason.InternalError)
	}
	// An HTTP request can be refused before it has chosen a protocol.
	create(l.refusals, "http", reason.ServerFull, reason.InternalError)
}

// Disconnected records the end of a peer.
func (l *Ledger) Disconnected(d Disconnect) {
	l.disconnects.WithLabelValues(d.Protocol, string(d.Reason.Code)).Inc()
	log := l.log.Info
	if d.Reason.Code == reason.ClientClosed {
		log = l.log.Debug
	}
	log("peer disconnected", "protocol", d.Protocol, "addr", d.Addr, "peer", d.PeerID, "name", d.Name,
		"reason", d.Reason.Code, "detail", d.Reason.Text)

	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.recent) < recentLimit {
		l.recent = append(l.recent, d)
		return
	}
	l.recent[l.oldest] = d
	l.oldest = (l.oldest + 1) % recentLimit
}

// Refused records a request that was turned down, or a connection that ended
// before it became a peer.
func (l *Ledger) Refused(protocol string, addr netip.AddrPort, why reason.Reason) {
	l.refusals.WithLabelValues(protocol, string(why.Code)).Inc()
	log := l.log.Info
	// These are routine: a balancer's health check, and players who race for a property.
	if why.Code == reason.ClientClosed || why.Code == reason.Conflict {
		log = l.log.Debug
	}
	log("refused", "protocol", protocol, "addr", addr, "reason", why.Code, "detail", why.Text)
}

// Dropped counts messages or datagrams that were not delivered. It is on the
// message path, so it does not log.
func (l *Ledger) Dropped(protocol string, code reason.Code, count int) {
	l.drops.WithLabelValues(protocol, string(code)).Add(float64(count))
}

// Recent returns the latest disconnects, newest first.
func (l *Ledger) Recent() []Disconnect {
	l.mu.Lock()
	defer l.mu.Unlock()
	recent := slices.Concat(l.recent[l.oldest:], l.recent[:l.oldest])
	slices.Reverse(recent)
	return recent
}
