package simulation

import (
	"flag"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

var (
	firstSeed   = flag.Uint64("first", 1, "the first seed")
	seeds       = flag.Uint64("seeds", defaultSeeds, "how many seeds to run")
	maxFailures = flag.Uint64("failures", 5, "how many seeds may fail before the run stops")
	trace       = flag.Bool("trace", false, "log all that happens")
)

// A long run logs its progress once in progressSeeds.
const progressSeeds = 500

// rest is long enough for every time-out, and for the recovery that follows it.
const rest = 14*time.Second + 2*resumeWindow

// quiet is longer than the time between two marks.
const quiet = 1200 * time.Millisecond

// simulate runs one seed. In a partition the promises between steady clients
// are suspended; the last part of each run checks those for everyone.
func simulate(w *world, p plan) {
	w.declare(5)
	for range 2 + w.random.IntN(3) {
		w.addNode()
	}
	w.run(time.Second)
	w.run(20*time.Second, w.play, func() {
		w.disturb(p)
		if slices.ContainsFunc(w.links, func(l *link) bool { return l.cut }) {
			for _, n := range w.nodes {
				n.shaken = true
			}
		}
	})
	w.heal()
	w.run(2*time.Second, w.play)
	w.settle()

	for _, n := range w.live() {
		n.shaken = false
	}
	for _, c := range w.presentClients() {
		if c.session != nil {
			c.session.excused = false
		}
	}
	w.run(2*time.Second, w.play)
	w.settle()

	for _, c := range w.presentClients() {
		c.close()
	}
	w.runUntilQuiet()
	for _, n := range w.live() {
		if !n.hub.Settled() || n.hub.ChannelCount() > 0 || n.hub.KeepsStandbyCopies() {
			w.failf("%s keeps something of channels that have no members", n.name)
		}
	}
}

func (w *world) settle() {
	w.runUntilQuiet()
	w.checkAtRest()
}

// runUntilQuiet waits until all nodes have found each other and have had nothing to say for a while.
func (w *world) runUntilQuiet() {
	quietSince := w.now
	for deadline := w.now + rest; w.now < deadline && w.now < quietSince+quiet && w.fault == nil; {
		w.run(cluster.TickInterval)
		if slices.ContainsFunc(w.live(), (*node).busy) || slices.ContainsFunc(w.connections, (*connection).busy) || w.awaitsSomeone() {
			quietSince = w.now
		}
	}
}

func (conn *connection) busy() bool {
	return conn.cut || len(conn.up) > 0 || len(conn.down) > 0 && !conn.client.closed
}

// awaitsSomeone reports whether a client waits for an answer or is on its way back, or a seat is held for one.
func (w *world) awaitsSomeone() bool {
	present := w.presentClients()
	if slices.ContainsFunc(present, func(c *client) bool { return c.unanswered > 0 || c.session != nil && c.session.interrupted() }) {
		return true
	}
	for _, n := range w.live() {
		if len(present) == 0 && n.hub.KeepsStandbyCopies() {
			return true
		}
		for _, name := range w.allChannels() {
			if members, _ := n.hub.Roster(name); slices.ContainsFunc(members, func(m *channel.Member) bool { return m.Session.Offline }) {
				return true
			}
		}
	}
	return false
}

func (n *node) busy() bool {
	if !n.running() || !n.active || n.draining() || !n.hub.Settled() {
		return true
	}
	for _, l := range n.links {
		near, far := l.endsOf(n)
		if far.node.ended == near.reachable || !far.node.ended && (len(near.inbox) > 0 || near.stream != l.stream) {
			return true
		}
	}
	return false
}

func runSeed(seed uint64, trace func(string, ...any)) (w *world) {
	w = newWorld(seed, "arena", "lobby", "trade")
	defer func() { // so that the seed is named
		if cause := recover(); cause != nil {
			w.failf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	w.trace = trace
	w.stayAwayShare = 0.03
	// The moduli have no common factor, so every combination comes.
	w.resumingShare = []float64{0, 0.5, 0.5, 1}[seed%4]
	w.usesState = seed%7 < 5
	if seed%5 == 0 {
		w.oldShare = 0.3
	}
	simulate(w, plan{splits: seed%3 == 0, oneAtATime: seed%3 == 1})
	return w
}

func TestMain(m *testing.M) {
	debug.SetGCPercent(400) // a fifth faster than the default, and more gains nothing
	m.Run()
}

func TestPromisesHoldUnderFaults(t *testing.T) {
	var next, failures, compared, resumes, steps, matches atomic.Uint64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < *seeds && failures.Load() < *maxFailures; i = next.Add(1) - 1 {
				if i > 0 && i%progressSeeds == 0 {
					t.Logf("at seed %d", *firstSeed+i)
				}
				var logf func(string, ...any)
				if *trace {
					logf = t.Logf
				}
				w := runSeed(*firstSeed+i, logf)
				compared.Add(uint64(w.compared))
				resumes.Add(uint64(w.resumes))
				steps.Add(uint64(w.steps))
				matches.Add(uint64(w.matches))
				if w.fault != nil {
					failures.Add(1)
					t.Errorf("seed %d: %v", *firstSeed+i, w.fault)
				}
			}
		})
	}
	workers.Wait()
	t.Logf("%d seeds; %d deliveries were compared with another client's; %d resumes; %d steps of counters were seen; %d quick matches",
		*seeds, compared.Load(), resumes.Load(), steps.Load(), matches.Load())
	if compared.Load() < 100**seeds || *seeds >= 10 && (resumes.Load() < 5**seeds || steps.Load() < 20**seeds || matches.Load() < *seeds) {
		t.Error("the runs hardly check anything")
	}
}

func TestASeedReplays(t *testing.T) {
	record := func() (lines []any) {
		runSeed(3, func(_ string, args ...any) { lines = append(lines, args...) })
		return lines
	}
	if first, second := record(), record(); len(first) < 1000 || !slices.Equal(first, second) {
		t.Errorf("two runs of one seed trace %d and %d lines, or different ones", len(first)/2, len(second)/2)
	}
}
