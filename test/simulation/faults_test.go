package simulation

import (
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const maxNodes = 6

// A plan says which faults a run has.
type plan struct {
	// oneAtATime lets the cluster recover from a node's failure before the next.
	oneAtATime bool
	splits     bool
}

// disturb causes a fault about once a second, so that many strike in the middle of a recovery.
func (w *world) disturb(p plan) {
	w.disturbConnections()
	if !w.chance(step.Seconds()) {
		return
	}
	live := w.live()
	n := pick(w, live)
	spare := len(slices.DeleteFunc(slices.Clone(live), (*node).draining)) > 2
	mayFail := !p.oneAtATime || !w.recovering()
	switch roll := w.random.IntN(20); {
	case roll < 4 && len(live) < maxNodes:
		w.addNode()
	case roll < 7 && spare && mayFail:
		w.crash(n)
	case roll < 9 && spare && n.running() && n.active && !n.draining():
		w.tracef("%s drains", n.name)
		n.drainUntil = w.now + w.between(step, 3*time.Second)
		n.hub.Drain()
	case roll < 11 && mayFail && !slices.ContainsFunc(live, func(n *node) bool { return !n.running() }):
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
	case roll < 18 && p.splits:
		w.split(live)
	case roll < 19 && p.splits:
		w.heal()
	}
}

// disturbConnections cuts about one connection a second. Either end may take long to notice.
func (w *world) disturbConnections() {
	if len(w.connections) == 0 || !w.chance(step.Seconds()) {
		return
	}
	conn := pick(w, w.connections)
	w.tracef("a connection of %s is cut", conn.client.label)
	notices := func(most time.Duration) time.Duration {
		if w.chance(0.5) {
			return 0
		}
		return w.between(0, most)
	}
	conn.lose(notices(silenceLimit), notices(8*time.Second))
}

// lose is a cut that nobody wanted. It takes with it what a client sent before it closed, or while it could not resume.
func (conn *connection) lose(clientNotices, relayNotices time.Duration) {
	if s := conn.client.session; (conn.client.closed || s.plain) && s.conn == conn {
		s.excused = true
	}
	conn.sever(clientNotices, relayNotices)
}

// recovering reports whether a failure now would be a second one: copies that the first has cost may not be made again yet.
func (w *world) recovering() bool { return w.now < w.calmSince+2*time.Second }

// troubled reports whether more is wrong than resumable clients are promised to ride out.
func (w *world) troubled() bool {
	return w.troubledUntil > 0 && (w.recovering() || w.now < w.troubledUntil)
}

func (w *world) hasOldNode() bool { return w.now < w.oldUntil }

// noteTrouble keeps the clocks that recovering, troubled and hasOldNode read.
func (w *world) noteTrouble() {
	for _, n := range w.nodes {
		if !n.ended && n.version < newestVersion {
			w.oldUntil = w.now + 5*time.Second
		}
	}
	for _, l := range w.links {
		for _, ends := range [][2]*end{{&l.ends[0], &l.ends[1]}, {&l.ends[1], &l.ends[0]}} {
			near, far := ends[0], ends[1]
			if !near.node.ended && (!near.node.running() || near.reachable == far.node.ended && near.node.active) {
				w.calmSince = w.now
			}
		}
		if l.cut {
			w.excuseAll()
		}
	}
	if !w.troubled() {
		w.troubledUntil = 0
	}
}

func (w *world) excuseAll() {
	w.troubledUntil = w.now + 2*time.Second
	for _, c := range w.clients {
		if c.session != nil {
			c.session.excused = true
		}
	}
}

// fail notes that a node stops or stands still without warning.
func (w *world) fail(n *node) {
	if w.recovering() {
		w.excuseAll()
	}
	w.calmSince = w.now
	n.shaken = true
	for _, conn := range w.connections {
		if conn.node == n && conn.client.closed {
			conn.client.session.excused = true
		}
	}
}

func (w *world) cutConnections(n *node) {
	for _, conn := range w.connections {
		if conn.node == n {
			conn.lose(w.between(0, silenceLimit), 0)
		}
	}
}

func (w *world) crash(n *node) {
	w.tracef("%s crashes", n.name)
	w.fail(n)
	w.cutConnections(n)
	n.ended = true
	n.refuses = w.chance(0.7)
	for _, l := range w.links {
		if l.ends[0].node == n || l.ends[1].node == n {
			w.sever(l)
		}
	}
}

func (w *world) freeze(n *node, d time.Duration) {
	w.tracef("%s freezes for %v", n.name, d)
	w.fail(n)
	n.frozenUntil = w.now + d
}

// finishDrain does what a node does once its drain time-out has passed.
func (w *world) finishDrain(n *node) {
	for _, c := range w.clients {
		if c.node == n && c.session == nil {
			c.close()
		}
	}
	why := reason.Draining.Because("the node is shutting down")
	n.hub.StopAdmitting(why)
	for p := range n.hub.Peers() {
		p.Disconnect(why)
	}
	clean := n.hub.PeerCount() == 0 && n.hub.Settled() && !n.hub.KeepsStandbyCopies()
	if clean && n.hub.Shards() == (cluster.ShardSet{}) || w.now > n.drainUntil+5*time.Second {
		w.tracef("%s leaves", n.name)
		if !clean {
			w.fail(n)
		}
		w.cutConnections(n)
		n.ended = true
		n.refuses = true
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
