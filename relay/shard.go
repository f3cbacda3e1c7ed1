package relay

import (
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/balance"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
)

// A shard is the lock around one [replog.Shard] and its rooms, and that Shard's host.
type shard struct {
	hub    *Hub
	number int

	mu              sync.Mutex
	log             *replog.Shard
	deferred        []func()
	parts           [2][]byte // keeps a frame's parts off the heap
	blastHeader     []byte
	traffic         Traffic
	recoveringSince time.Time
}

func (s *shard) init(h *Hub, number int) {
	s.hub, s.number = h, number
	s.log = replog.NewShard(h.self, h.versionWith(h.self), s, &h.memory)
}

func (s *shard) lock() { s.mu.Lock() }

func (s *shard) unlock() {
	deferred := s.deferred
	s.deferred = nil
	s.mu.Unlock()
	for _, run := range deferred {
		run()
	}
}

// later runs a function once the shard is unlocked.
func (s *shard) later(run func()) { s.deferred = append(s.deferred, run) }

func (s *shard) open(key string) *room { return s.log.Open(key).Listener().(*room) }

func (s *shard) tick() {
	s.log.Tick()
	for _, replica := range s.log.Protected() {
		room := replica.Listener().(*room)
		room.tickFeed()
		if s.log.Leading() {
			room.reviewAbsent()
			room.reviewEmpty()
		}
	}
}

func (s *shard) JournalLimit() int { return s.hub.journalLimit() }

// IsCurrent trusts no session just after a pause. The player has probably resumed elsewhere, and may have left since.
func (s *shard) IsCurrent(m *channel.Member) bool {
	if s.hub.wasJustPaused() {
		return false
	}
	record, state := s.hub.sessions.lookup(m.Identity())
	return (state == sessions.Online || state == sessions.Absent) && record.Node == s.hub.self
}

func (s *shard) MovedTo(m *channel.Member) cluster.NodeID {
	if record, _ := s.hub.sessions.lookup(m.Identity()); record.Generation > m.Session.Generation {
		return record.Node
	}
	return 0
}

func (s *shard) Fault(key string, err error) {
	s.hub.metrics.logFaults.Inc()
	s.hub.log.Error("cannot read an entry of a channel's log", "channel", key, "cause", err)
}

func (s *shard) Send(to cluster.NodeID, header, body []byte) {
	s.parts = [2][]byte{header, body}
	s.hub.network.Send(to, s.number, s.parts[:]...)
	s.parts = [2][]byte{}
}

func (s *shard) Rules(key string) channel.Rules { return s.hub.rules(key) }

func (s *shard) NodeName(node cluster.NodeID) string {
	if node == s.hub.self {
		return s.hub.network.Name()
	}
	return s.hub.linkedNodes()[node]
}

func (s *shard) Listen(replica *replog.Replica) replog.Listener {
	return &room{shard: s, replica: replica, state: replica.State(), activity: balance.NewMeter(s.hub.now())}
}

func (s *shard) Recovering() { s.recoveringSince = time.Now() }

func (s *shard) Recovered(channels int) {
	if channels > 0 {
		s.hub.metrics.takeovers.Inc()
		s.hub.metrics.takeoverSeconds.Observe(time.Since(s.recoveringSince).Seconds())
		s.reportPools()
	}
}
