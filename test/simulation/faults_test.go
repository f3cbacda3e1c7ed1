package simulation

import (
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const maxNodes = 6

// disturb causes a fault about once a second, so that many strike in the middle of a recovery.
func (w *world) disturb(splits bool) {
	if !w.chance(step.Seconds()) {
		return
	}
	live := w.live()
	n := pick(w, live)
	spare := len(slices.DeleteFunc(slices.Clone(live), (*node).draining)) > 2
	switch roll := w.random.IntN(20); {
	case roll < 4 && len(live) < maxNodes:
		w.addNode()
	case roll < 7 && spare:
		w.crash(n)
	case roll < 9 && spare && n.running() && n.active && !n.draining():
		w.tracef("%s drains", n.name)
		n.drainUntil = w.now + w.between(step, 3*time.Second)
		n.hub.Drain()
	case roll < 11 && !slices.ContainsFunc(live, func(n *node) bool { return !n.running() }):
		w.freeze(n, w.between(time.Second, 8*time.Second))
	case roll < 14:
		l := pick(w, w.links)
		w.tracef("the link of %s and %s breaks", l.ends[0].node.name, l.ends[1].node.name)
		if !l.ends[0].node.ended && !l.ends[1].node.ended {
			w.sever(l)
		}
	case roll < 15:
		pick(w, w.links).lag = w.between(0, 400*time.Millisecond)
	case roll < 16:
		w.declare(3 + w.random.IntN(4))
	case roll < 18 && splits:
		w.split(live)
	case roll < 19 && splits:
		w.heal()
	}
}

func (w *world) crash(n *node) {
	w.tracef("%s crashes", n.name)
	n.ended = true
	n.shaken = true
	n.refuses = w.chance(0.7)
	for _, l := range w.links {
		if l.ends[0].node == n || l.ends[1].node == n {
			w.sever(l)
		}
	}
}

func (w *world) freeze(n *node, d time.Duration) {
	w.tracef("%s freezes for %v", n.name, d)
	n.frozenUntil, n.shaken = w.now+d, true
}

// finishDrain does what a node does once its drain time-out has passed.
func (w *world) finishDrain(n *node) {
	for _, c := range w.clients {
		if c.node == n {
			c.close()
		}
	}
	if n.hub.Settled() && n.hub.Shards() == (cluster.ShardSet{}) || w.now > n.drainUntil+5*time.Second {
		w.tracef("%s leaves", n.name)
		n.ended = true
		n.refuses = true
		n.shaken = n.shaken || !n.hub.Settled()
		for _, l := range n.links {
			l.stream = 0 // a goodbye loses nothing
		}
	}
}

// split cuts one link, or all between two groups of nodes.
func (w *world) split(live []*node) {
	side := map[*node]bool{}
	for _, n := range live {
		side[n] = w.chance(0.5)
	}
	single := w.chance(0.3)
	for _, l := range w.links {
		if a, b := l.ends[0].node, l.ends[1].node; side[a] != side[b] && !a.ended && !b.ended {
			w.tracef("the link of %s and %s is cut", a.name, b.name)
			l.cut = true
			if single {
				break
			}
		}
	}
}

func (w *world) heal() {
	w.tracef("all links heal")
	for _, l := range w.links {
		l.cut = false
	}
}

// declare gives the first channel a succession of masters and a capacity.
func (w *world) declare(maxPeers int) {
	revision := w.catalog.Lookup("").Revision + 1
	w.catalog = channel.NewCatalog(revision, []channel.Rules{
		{UID: "uid", Generation: int64(revision), Name: w.channels[0], Master: channel.MasterOldest, MaxPeers: maxPeers},
	})
}
