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
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

// Config is what all of a server's listeners share. A limit of zero is no limit.
type Config struct {
	HandshakeTimeout, IdleTimeout time.Duration
	// MaxBacklogBytes limits the output that waits for one client.
	MaxBacklogBytes int
	// MemoryBudget limits the waiting input and output of all clients together.
	MemoryBudget int
	// ConnectionMemory limits what the connections themselves cost: their sockets,
	// sessions, goroutines and TLS state. A client that does not fit is refused.
	ConnectionMemory int
	// ShortOfMemory, if set, is asked before each client is admitted. True refuses the client.
	ShortOfMemory func() bool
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
	// shedDone is closed and replaced each time that enforceBudget has finished.
	shedDone   atomic.Pointer[chan struct{}]
	refusals   refusalQueue
	handshakes handshakeLimiter
	flusher    flusher
	epoll      *epollEngine
	clock      clock
	// A backlog over flushBytes is sent at once, even during a hold.
	flushBytes int
	// Lossy writes are dropped while the backlog is over lossyBytes.
	lossyBytes int
	// portable lets tests use the portable engines on Linux.
	portable bool

	// These are fixed by Start.
	listeners []*Listener
	sockets   []*UDPSocket

	muted     atomic.Bool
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
	s.shedDone.Store(new(make(chan struct{})))
	s.admission = newAdmission(&s.config, s.pool)
	// Half the cores run loops, because fewer loops batch more work per wake-up.
	// The other half take over large flushes, since writing is most of the work.
	half := (runtime.GOMAXPROCS(0) + 1) / 2
	s.handshakes = newHandshakeLimiter(runtime.GOMAXPROCS(0))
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
	gauge("bobbin_connection_memory_bytes", "Memory that client connections cost, apart from their waiting input and output.", s.admission.memoryUsed)
	gauge("bobbin_connection_memory_limit_bytes", "The limit of bobbin_connection_memory_bytes, or 0 if there is none.", func() int { return s.config.ConnectionMemory })
}

// Connections returns how many clients count against MaxConnections.
func (s *Server) Connections() int { return s.admission.count() }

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
