package transport

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// Config is what all of a server's listeners share. A limit of zero is no limit.
type Config struct {
	HandshakeTimeout, IdleTimeout time.Duration
	// MaxBacklogBytes limits the output that waits for one client.
	MaxBacklogBytes int
	// MemoryBudget limits the waiting input and output of all clients together.
	MemoryBudget int
	// MaxConnectionsPerIP counts an IPv6 /64 as one address.
	MaxConnections, MaxConnectionsPerIP int

	// GetCertificate, if set, allows TLS.
	GetCertificate func(*tls.ClientHelloInfo) (*tls.Certificate, error)
	// AllowedOrigins are the web pages that may use HTTP and WebSocket.
	AllowedOrigins Origins
	// TrustedProxies may give a client's address, and have no limit per IP.
	TrustedProxies Networks
	// ProxyProtocol has every connection from a trusted proxy begin with a PROXY header.
	ProxyProtocol bool

	// These may be nil.
	Ledger  *ledger.Ledger
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// A Server runs the sockets of one node.
type Server struct {
	config Config
	log    *slog.Logger
	ledger *ledger.Ledger
	pool   *buffer.Pool
	gate   *gate
	batch  batch
	loops  *loops
	clock  clock
	// flushBytes is the backlog that no longer waits for the end of a hold,
	// and lossyBytes the one from which lossy writes are dropped.
	flushBytes, lossyBytes int
	// portable makes Linux do as other systems do, for tests.
	portable bool

	// These are fixed by Start.
	listeners []*Listener
	sockets   []*UDPSocket

	closing  atomic.Bool
	close    sync.Once
	stop     context.CancelFunc
	stopped  <-chan struct{}
	routines sync.WaitGroup
}

// NewServer returns a server with no sockets. Open them and give them their
// handlers from one goroutine, and then call [Server.Start].
func NewServer(config Config) (*Server, error) {
	s := &Server{
		config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), ledger: config.Ledger,
		pool: buffer.NewPool(config.MemoryBudget), clock: newClock(config), flushBytes: 64 << 10, lossyBytes: 256 << 10,
	}
	if s.ledger == nil {
		s.ledger = ledger.New(s.log, nil)
	}
	if limit := config.MaxBacklogBytes; limit > 0 {
		s.flushBytes, s.lossyBytes = min(s.flushBytes, limit/4), min(s.lossyBytes, limit/2)
	}
	s.gate = newGate(&s.config)
	// Writing is most of the work, and the fewer the loops, the more each wake-up finds to do.
	half := (runtime.GOMAXPROCS(0) + 1) / 2
	s.batch.unheld, s.batch.overflow.maxWorkers = make(chan struct{}, 1), half
	s.batch.volleys.init(s.log)
	var err error
	if s.loops, err = startLoops(s, half); err != nil {
		return nil, fmt.Errorf("start the event loops: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop, s.stopped = stop, ctx.Done()
	s.routines.Go(func() { s.batch.run(s.stopped) })
	s.routines.Go(s.keepBudget)
	s.registerMetrics()
	return s, nil
}

func (s *Server) registerMetrics() {
	gauge := func(name, help string, value func() int) {
		opts := prometheus.GaugeOpts{Name: name, Help: help}
		promauto.With(s.config.Metrics).NewGaugeFunc(opts, func() float64 { return float64(value()) })
	}
	gauge("bobbin_connections", "Client connections, and sessions that have none, as --max-connections counts them.", s.gate.count)
	gauge("bobbin_buffered_bytes", "Memory that clients' waiting input and output take.", s.pool.Used)
	gauge("bobbin_memory_budget_bytes", "The limit of bobbin_buffered_bytes, or 0 if there is none.", func() int { return s.config.MemoryBudget })
}

// Start begins to accept connections and datagrams.
func (s *Server) Start() {
	s.routines.Go(s.keepTime)
	for _, l := range s.listeners {
		l.start()
	}
	for _, u := range s.sockets {
		s.routines.Go(u.serve)
	}
}

const (
	// closeGrace is how long Close lets backlogs leave.
	closeGrace = 250 * time.Millisecond
	// handlerGrace is how long it then waits for handlers, which should take no time.
	handlerGrace = 10 * time.Second
)

// Close ends all clients and closes all sockets.
func (s *Server) Close() {
	s.close.Do(func() {
		s.closing.Store(true)
		for _, l := range s.listeners {
			l.Close()
		}
		why := reason.Draining.Because("this server is shutting down; connect again")
		empty := s.gate.shut(why)
		for _, c := range s.gate.clients() {
			c.evict(why)
		}
		if !within(closeGrace, empty) {
			for _, c := range s.gate.clients() {
				c.abort(why)
			}
			within(handlerGrace, empty)
		}
		for _, u := range s.sockets {
			u.close()
		}
		s.stop()
		s.loops.close()
		s.routines.Wait()
		s.batch.volleys.close()
	})
}

// within reports whether done was closed in time.
func within(timeout time.Duration, done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-time.After(timeout):
		return false
	}
}
