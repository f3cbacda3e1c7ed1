package simulation

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const newestVersion = 2

// step is the grain of the simulation's clock.
const step = 20 * time.Millisecond

// A world is one run: nodes, the links between them, and their clients.
type world struct {
	random *rand.Rand
	now    time.Duration
	trace  func(format string, args ...any)
	fault  error // the first broken promise

	nodes       []*node
	links       []*link
	streams     int
	clients     []*client
	byKey       map[channel.PeerKey]*client
	connections []*connection

	// resumingShare of the clients resume, and oldShare of the nodes have link version 1.
	resumingShare, oldShare float64
	// stayAwayShare of the lost connections are followed by none within the window.
	stayAwayShare float64
	// usesState has the clients make the channel requests, and send to several peers.
	usesState bool
	// calmSince is when the last failure had been noticed everywhere, and oldUntil when the last old node had.
	calmSince, oldUntil time.Duration
	troubledUntil       time.Duration
	hasThawedNode       bool
	resumes             int

	channels []string
	matched  []string         // the channels that quick matches have made
	shards   cluster.ShardSet // those of the channels
	catalog  *channel.Catalog

	messages []*message // by id
	stays    stayLog
	compared int // deliveries that were checked against another client's

	calls        []*call // by id, from 1
	checkedCalls int
	// steps counts what clients have seen of the counters, and matches the quick matches that were found.
	steps, matches int
}

type node struct {
	world        *world
	id           cluster.NodeID
	name         string
	version      uint32
	hub          *relay.Hub
	links        map[cluster.NodeID]*link
	receiveBlast cluster.DatagramHandler
	phase        time.Duration
	tracedOwners string

	startedAt, frozenUntil, drainUntil time.Duration
	active, ended                      bool
	refuses                            bool // its host still answers
	// shaken nodes have failed or been cut off. Their clients keep only the promises that always hold.
	shaken bool
}

func newWorld(seed uint64, channels ...string) *world {
	w := &world{random: rand.New(rand.NewPCG(seed, 0)), channels: channels, catalog: new(channel.Catalog), byKey: map[channel.PeerKey]*client{}}
	w.stays.world = w
	for _, name := range channels {
		w.shards.Add(cluster.ShardOf(name))
	}
	return w
}

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

func (w *world) between(least, most time.Duration) time.Duration {
	return least + time.Duration(w.random.Int64N(int64(most-least)+1))
}

func pick[T any](w *world, from []T) T { return from[w.random.IntN(len(from))] }

func (w *world) tracef(format string, args ...any) {
	if w.trace != nil {
		w.trace("%8v %s", w.now, fmt.Sprintf(format, args...))
	}
}

func (w *world) failf(format string, args ...any) {
	if w.fault == nil {
		w.fault = fmt.Errorf("at %v: %s", w.now, fmt.Sprintf(format, args...))
		w.tracef("BROKEN: %v", w.fault)
	}
}

func (w *world) addNode() {
	n := &node{
		world: w, id: 1 + cluster.NodeID(w.random.Uint32N(math.MaxUint32)), name: fmt.Sprintf("node%d", len(w.nodes)),
		links: map[cluster.NodeID]*link{}, startedAt: w.now, phase: w.between(0, cluster.TickInterval-1).Truncate(step),
	}
	n.version = newestVersion
	if w.chance(w.oldShare) {
		n.version = 1
	}
	n.hub = relay.New(n, relay.Config{
		Random: w.random, ResumeWindow: resumeWindow, Limits: relay.Limits{ResumeBytes: 1 << 20}, Logger: slog.New(errorLog{n}),
		Observer: &w.stays, MatchCodes: rand.New(matchCodes{w}),
	})
	n.hub.SetCatalog(w.catalog)
	for _, other := range w.live() {
		w.connect(n, other)
	}
	w.nodes = append(w.nodes, n)
	w.tracef("%s starts as %v, with link version %d", n.name, n.id, n.version)
	w.noteTrouble()
}

// An errorLog breaks a promise when its node logs an error, such as an entry that it cannot read.
type errorLog struct{ node *node }

func (errorLog) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelError }
func (l errorLog) WithAttrs([]slog.Attr) slog.Handler             { return l }
func (l errorLog) WithGroup(string) slog.Handler                  { return l }

func (l errorLog) Handle(_ context.Context, record slog.Record) error {
	text := record.Message
	record.Attrs(func(attr slog.Attr) bool {
		text += " " + attr.String()
		return true
	})
	l.node.world.failf("%s logs: %s", l.node.name, text)
	return nil
}

func (w *world) allChannels() []string { return slices.Concat(w.channels, w.matched) }

func (w *world) live() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return n.ended })
}

func (n *node) running() bool { return !n.ended && n.world.now >= n.frozenUntil }

func (n *node) draining() bool { return n.drainUntil != 0 }

// run lets time pass, calling each after every step, until a promise is broken.
func (w *world) run(d time.Duration, each ...func()) {
	for until := w.now + d; w.now < until && w.fault == nil; {
		w.now += step
		for _, n := range w.nodes {
			if n.frozenUntil != 0 && n.running() {
				n.frozenUntil = 0
				w.hasThawedNode = true
				n.hub.Paused()
			}
		}
		for _, l := range w.links {
			w.stepLink(l)
		}
		for _, n := range w.nodes {
			if n.running() {
				w.stepNode(n)
			}
		}
		w.noteTrouble()
		w.stepConnections()
		for _, do := range each {
			do()
		}
	}
}

func (w *world) stepNode(n *node) {
	if w.trace != nil {
		w.traceOwners(n)
	}
	if w.now%cluster.TickInterval == n.phase {
		n.hub.Tick()
	}
	if n.hub.Catalog() != w.catalog && w.chance(0.05) {
		n.hub.SetCatalog(w.catalog)
	}
	if !n.active && (n.reachesAll() || w.now > n.startedAt+6*time.Second) && w.chance(0.3) {
		w.tracef("%s is active", n.name)
		n.active = true
		n.hub.Activate()
	}
	if n.version < newestVersion {
		w.checkOldNode(n)
	}
	if n.draining() && w.now >= n.drainUntil {
		w.finishDrain(n)
	}
}

func (w *world) traceOwners(n *node) {
	owners := ""
	for _, name := range w.channels {
		if at := slices.IndexFunc(w.nodes, func(other *node) bool { return other.id == n.hub.Owner(name) }); at >= 0 {
			owners += fmt.Sprintf(" %s=%s", name, w.nodes[at].name)
		}
	}
	if owners != n.tracedOwners {
		n.tracedOwners = owners
		w.tracef("%s has the owners%s", n.name, owners)
	}
}

func (n *node) reachesAll() bool {
	return !slices.ContainsFunc(n.world.nodes, func(other *node) bool {
		if other == n || other.ended {
			return false
		}
		near, _ := n.links[other.id].endsOf(n)
		return !near.reachable
	})
}
