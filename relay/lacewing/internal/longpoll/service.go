// Package longpoll makes a connection out of HTTP requests, each of which may
// reach any node. A session lives on the node that served its /init, and its
// identifier names that node.
package longpoll

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

const (
	// maxHold is under the 30 s after which common proxies give up on a request.
	maxHold = 25 * time.Second
	// lingerTime is how long an ended session's last messages wait for a poll.
	lingerTime = 5 * time.Second
	// MaxBytes caps the limits on a message and on a backlog, so that the two together fit an answer.
	MaxBytes = cluster.MaxCallBytes/2 - 1<<20
	// maxAnswerBytes leaves space for the disconnect notice in a call between nodes.
	maxAnswerBytes = cluster.MaxCallBytes - 1<<20
)

// A Handler is the session of a [Conn]. It is fed as a [transport.Handler] is.
type Handler interface {
	Feed(stream []byte) (consumed int)
	Closed(why reason.Reason)
}

// Config describes a [Service]. A limit or time-out of zero is none.
type Config struct {
	Cluster *cluster.Node
	Ledger  *ledger.Ledger
	Admit   func(addr netip.AddrPort, evict func(reason.Reason)) (*transport.VirtualConn, reason.Reason)
	Open    func(*Conn) Handler

	MaxBodyBytes, MaxBacklogBytes int
	HandshakeTimeout, IdleTimeout time.Duration
}

// A Service is one node's long polling.
type Service struct {
	config     Config
	hold, tick time.Duration
	uploads    uploads

	requests atomic.Int64 // in progress on this node's port
	// refusing ends when a drain stops taking requests.
	refusing      context.Context
	startRefusing context.CancelFunc

	mu    sync.Mutex
	conns map[sessionID]*Conn // bounded by Admit
}

// New returns a service, and registers it with the cluster.
func New(config Config) *Service {
	config.MaxBodyBytes, config.MaxBacklogBytes = atMost(config.MaxBodyBytes, MaxBytes), atMost(config.MaxBacklogBytes, MaxBytes)
	s := &Service{config: config, hold: atMost(config.IdleTimeout/2, maxHold), conns: map[sessionID]*Conn{}}
	s.tick = atMost(config.HandshakeTimeout/4, atMost(config.IdleTimeout/4, time.Second))
	s.refusing, s.startRefusing = context.WithCancel(context.Background())
	config.Cluster.HandleCall(callService, s.answer)
	return s
}

// atMost returns the stricter of a limit, which is none if zero, and a ceiling.
func atMost[N int | time.Duration](limit, ceiling N) N {
	if limit <= 0 {
		return ceiling
	}
	return min(limit, ceiling)
}

// Run times sessions out until ctx ends, and then closes them. It counts ticks,
// so that a node that was frozen blames no client for the silence.
func (s *Service) Run(ctx context.Context) {
	ticker := time.NewTicker(s.tick)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			for _, c := range s.all() {
				c.tick(s.tick)
			}
		case <-ctx.Done():
			s.closeAll(reason.Draining.Because("the server has stopped"))
			return
		}
	}
}

// open starts a session whose first input is frames.
func (s *Service) open(addr netip.AddrPort, frames []byte) (sessionID, reason.Reason) {
	c := &Conn{service: s, id: newSessionID(s.config.Cluster.ID()), addr: addr}
	c.serving.Lock() // an eviction must wait for the handler
	defer c.serving.Unlock()
	virtual, refusal := s.config.Admit(addr, c.evict)
	if !refusal.IsZero() {
		return sessionID{}, refusal
	}
	c.virtual, c.handler = virtual, s.config.Open(c)
	s.mu.Lock()
	s.conns[c.id] = c
	s.mu.Unlock()
	c.accept(frames)
	return c.id, reason.Reason{}
}

func (s *Service) find(id sessionID) *Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conns[id]
}

func (s *Service) all() []*Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.conns))
}

func (s *Service) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.conns)
}

func (s *Service) closeAll(why reason.Reason) {
	for _, c := range s.all() {
		c.Close(why)
	}
}

func (s *Service) forget(c *Conn) {
	s.mu.Lock()
	_, known := s.conns[c.id]
	delete(s.conns, c.id)
	s.mu.Unlock()
	if known {
		c.virtual.Leave()
	}
}

// A sessionID is a node's id and 128 random bits.
type sessionID [4 + 16]byte

func newSessionID(node cluster.NodeID) (id sessionID) {
	binary.BigEndian.PutUint32(id[:], uint32(node))
	rand.Read(id[4:])
	return id
}

func parseSessionID(text string) (sessionID, bool) {
	decoded, err := hex.DecodeString(text)
	if err != nil || len(decoded) != len(sessionID{}) {
		return sessionID{}, false
	}
	return sessionID(decoded), true
}

func (id sessionID) node() cluster.NodeID { return cluster.NodeID(binary.BigEndian.Uint32(id[:])) }

func (id sessionID) String() string { return hex.EncodeToString(id[:]) }
