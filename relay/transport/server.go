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
	// ProxyProtocol requires a PROXY header on every connection from a trusted proxy.
	ProxyProtocol bool

	// These may be nil.
	Ledger  *ledger.Ledger
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// A Server runs the sockets of one node.
type Server struct {
	config    Config
	log       *slog.Logger
	ledger    *ledger.Ledger
	pool      *buffer.Pool
	admission *admission
	flusher   flusher
	epoll     *epollEngine
	clock     clock
	// A backlog over flushBytes is sent at once, even during a hold.
	flushBytes int
	// Lossy writes are dropped while the backlog is over lossyBytes.
	lossyBytes int
	// portable lets tests use the portable engines on Linux.
	portable bool

	// These are fixed by Start.
	listeners []*Listener
	sockets   []*UDPSocket

	closing   atomic.Bool
	closeOnce sync.Once
	stop      context.CancelFunc
	stopped   <-chan struct{}
	routines  sync.WaitGroup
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
	s.admission = newAdmission(&s.config)
	// Half the cores run loops, because fewer loops batch more work per wake-up.
	// The other half take over large flushes, since writing is most of the work.
	half := (runtime.GOMAXPROCS(0) + 1) / 2
	s.flusher.wake = make(chan struct{}, 1)
	s.flusher.queue.maxWorkers = half
	s.flusher.batches.init(s.log)
	var err error
	s.epoll, err = startEpollEngine(s, half)
	if err != nil {
		return nil, fmt.Errorf("start the event loops: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop, s.stopped = stop, ctx.Done()
	s.routines.Go(func() { s.flusher.run(s.stopped) })
	s.routines.Go(s.enforceBudget)
	s.registerMetrics()
	return s, nil
}

func (s *Server) registerMetrics() {
	gauge := func(name, help string, value func() int) {
		opts := prometheus.GaugeOpts{Name: name, Help: help}
		promauto.With(s.config.Metrics).NewGaugeFunc(opts, func() float64 { return float64(value()) })
	}
	gauge("bobbin_connections", "Client connections, and sessions that have none, as --max-connections counts them.", s.admission.count)
	gauge("bobbin_buffered_bytes", "Memory that clients' waiting input and output take.", s.pool.Used)
	gauge("bobbin_memory_budget_bytes", "The limit of bobbin_buffered_bytes, or 0 if there is none.", func() int { return s.config.MemoryBudget })
}

// Start begins to accept connections and datagrams.
func (s *Server) Start() {
	s.routines.Go(s.runTicks)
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
	// handlerGrace is how long Close then waits for handlers. Only a stuck one takes that long.
	handlerGrace = 10 * time.Second
)

// Close ends all clients and closes all sockets.
func (s *Server) Close() {
	s.closeOnce.Do(func() {
		s.closing.Store(true)
		for _, l := range s.listeners {
			l.Close()
		}
		why := reason.Draining.Because("this server is shutting down; connect again")
		empty := s.admission.close(why)
		for _, c := range s.admission.clients() {
			c.evict(why)
		}
		if !waitFor(closeGrace, empty) {
			for _, c := range s.admission.clients() {
				c.shed(why)
			}
			waitFor(handlerGrace, empty)
		}
		for _, u := range s.sockets {
			u.close()
		}
		s.stop()
		s.epoll.close()
		s.routines.Wait()
		s.flusher.batches.close()
	})
}

// within reports whether done was closed in time.
func waitFor(timeout time.Duration, done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-time.After(timeout):
		return false
	}
}
