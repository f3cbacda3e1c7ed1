package relay

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Hub holds one node's peers and channels. It is safe for concurrent use.
type Hub struct {
	config  Config
	network Network
	self    cluster.NodeID
	log     *slog.Logger
	ledger  *ledger.Ledger
	metrics *metrics

	shards     [cluster.Shards]shard
	memory     replog.Memory
	placement  placement
	registry   registry
	sessions   sessionTable
	channelIDs channelIDs
	directory  directory
	search     searchIndex
	matchmaker matchmaker
	balancer   balancer
	guesses    wrongGuesses
	throttled  throttledPeers
	scratch    sync.Pool // of *scratch

	catalog    atomic.Pointer[channel.Catalog]
	ticks      atomic.Int64
	staleUntil atomic.Int64 // see wasJustPaused
	// mostDraining is the most peers that the node has had in its drain. Only Tick touches it.
	mostDraining int
}

// New returns a hub that is joining. Start the network with the hub as its
// receiver, call [Hub.Run], and once the node has joined, [Hub.Activate].
func New(network Network, config Config) *Hub {
	h := &Hub{config: config, network: network, self: network.ID(), log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler))}
	h.ledger = config.Ledger
	if h.ledger == nil {
		h.ledger = ledger.New(h.log, nil)
	}
	h.config.Masterless = channel.Fold(config.Masterless)
	h.catalog.Store(new(channel.Catalog))
	h.scratch.New = func() any { return new(scratch) }
	for i := range h.shards {
		h.shards[i].init(h, i)
	}
	h.placement.init(h)
	h.sessions.init(h)
	h.registry.init(h)
	h.directory.init(h)
	h.search.init(h)
	h.matchmaker.init(h)
	h.balancer.init(h)
	h.metrics = newMetrics(h)
	network.HandleDatagram(blastService, h.receiveBlast)
	return h
}

// Run calls [Hub.Tick] until ctx ends.
func (h *Hub) Run(ctx context.Context) {
	ticker := time.NewTicker(cluster.TickInterval)
	defer ticker.Stop()
	for last := time.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if gap := time.Since(last); gap >= longPause {
			h.log.Warn("this node was paused", "for", gap.Round(time.Millisecond))
			h.Paused()
		}
		last = time.Now()
		h.Tick()
	}
}

// longPause is a little shorter than the least time in which other nodes declare this one lost.
const longPause = time.Second

// Paused says that the process was suspended for a while. Other nodes may have
// taken over its shards, so it asks for their reports before it serves any.
func (h *Hub) Paused() {
	h.staleUntil.Store(int64(h.now() + staleAfterPause))
	h.eachShard(func(s *shard) { s.log.Paused() })
}

func (h *Hub) wasJustPaused() bool { return h.now() < time.Duration(h.staleUntil.Load()) }

// staleAfterPause is more than it takes a node to link again and hear which of its sessions have moved.
const staleAfterPause = 10 * time.Second

// Tick lets one [cluster.TickInterval] pass. It is the hub's only clock.
func (h *Hub) Tick() {
	h.ticks.Add(1)
	h.placement.change((*cluster.Ownership).Tick)
	h.eachShard((*shard).tick)
	h.tickSessions()
	h.registry.tick()
	h.matchmaker.tick()
	h.balancer.tick()
	h.guesses.tick(h.now())
	h.throttled.wake()
}

func (h *Hub) now() time.Duration { return time.Duration(h.ticks.Load()) * cluster.TickInterval }

// Activate has the node take its share of the shards, and admit clients.
func (h *Hub) Activate() {
	h.registry.open()
	h.placement.change(func(o *cluster.Ownership) {
		if o.State() == cluster.Joining {
			o.SetState(cluster.Active)
		}
	})
}

// Drain hands this node's shards to the others. Its clients are served as before.
func (h *Hub) Drain() {
	h.placement.change(func(o *cluster.Ownership) { o.SetState(cluster.Draining) })
}

// StopAdmitting refuses all further connects, for the given reason.
func (h *Hub) StopAdmitting(why reason.Reason) { h.registry.stopAdmitting(why) }

// Settled reports whether the node could stop without losing anything: the
// other nodes have every entry that it has submitted or numbered.
func (h *Hub) Settled() bool { return h.memory.Pending.Load() == 0 && h.memory.Retained.Load() == 0 }

// KeepsStandbyCopies reports whether the node has copies of channels that need
// a standby, and that an active node has yet to take from it.
func (h *Hub) KeepsStandbyCopies() bool {
	return h.memory.Protected.Load() > 0 && len(h.view().active) > 0
}

// SetCatalog puts new declarations in force.
func (h *Hub) SetCatalog(catalog *channel.Catalog) {
	h.catalog.Store(catalog)
	h.eachShard(func(s *shard) { s.log.RulesChanged() })
}

// Catalog returns the declarations in force.
func (h *Hub) Catalog() *channel.Catalog { return h.catalog.Load() }

// Limits returns the limits that the hub was given.
func (h *Hub) Limits() Limits { return h.config.Limits }

func (h *Hub) rules(key string) channel.Rules {
	rules := h.catalog.Load().Lookup(key)
	rules.Forbidden = h.config.DeclaredOnly && rules.UID == ""
	rules.RequireToken = rules.RequireToken || h.config.RequireToken
	if key == h.config.Masterless {
		rules.Master = channel.MasterNone
	}
	return rules
}

func (h *Hub) shardOf(key string) *shard { return &h.shards[cluster.ShardOf(key)] }

func (h *Hub) eachShard(visit func(*shard)) {
	for i := range h.shards {
		s := &h.shards[i]
		s.lock()
		visit(s)
		s.unlock()
	}
}

// scratch holds the reusable buffers in which one run of messages is packed and delivered.
type scratch struct {
	packed   []byte
	delivery Delivery
}

func (h *Hub) getScratch() *scratch { return h.scratch.Get().(*scratch) }

func (h *Hub) putScratch(s *scratch) {
	const maxKeptBytes = 256 << 10
	s.delivery.reset()
	if cap(s.packed) > maxKeptBytes {
		s.packed = nil
	}
	h.scratch.Put(s)
}
