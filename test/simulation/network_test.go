package simulation

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
)

// A link is the connection between two nodes, as package cluster behaves: one
// stream at a time, whose lanes are ordered and whose end may be lost.
type link struct {
	ends   [2]end
	stream int // zero while broken
	cut    bool
	// lag is the most that a frame is delayed.
	lag time.Duration
}

// An end is one node's side of a link.
type end struct {
	node             *node
	stream           int // the one that this node is using
	reachable        bool
	stalled          bool // what comes to this end waits
	silence, timeout time.Duration
	inbox            []frame
	due              map[int]time.Duration // of each lane's last frame
}

type frame struct {
	stream, lane int
	due          time.Duration
	data         []byte
}

const datagramLane = -1

func (w *world) connect(a, b *node) {
	l := &link{lag: w.between(0, 40*time.Millisecond)}
	for i, n := range []*node{a, b} {
		l.ends[i] = end{node: n, due: map[int]time.Duration{}, timeout: w.between(2500*time.Millisecond, 3500*time.Millisecond)}
	}
	a.links[b.id], b.links[a.id] = l, l
	w.links = append(w.links, l)
}

func (l *link) endsOf(n *node) (near, far *end) {
	if l.ends[0].node == n {
		return &l.ends[0], &l.ends[1]
	}
	return &l.ends[1], &l.ends[0]
}

// sever breaks the stream. Of what is on its way, some of each lane still arrives.
func (w *world) sever(l *link) {
	l.stream = 0
	for i := range l.ends {
		lost := map[int]bool{}
		l.ends[i].inbox = slices.DeleteFunc(l.ends[i].inbox, func(f frame) bool {
			lost[f.lane] = lost[f.lane] || w.chance(0.3)
			return lost[f.lane]
		})
	}
}

func (w *world) stepLink(l *link) {
	a, b := &l.ends[0], &l.ends[1]
	if l.stream == 0 && !l.cut && a.node.running() && b.node.running() && w.chance(0.2) {
		w.streams++
		l.stream = w.streams
	}
	w.stepEnd(l, a, b.node)
	w.stepEnd(l, b, a.node)
}

func (w *world) stepEnd(l *link, e *end, other *node) {
	n := e.node
	if !n.running() {
		return
	}
	if !l.cut && !e.stalled {
		w.deliver(e, other)
	}
	open := l.stream != 0 && !l.cut
	if open && e.stream != l.stream && w.chance(0.5) {
		w.tracef("%s is linked to %s", n.name, other.name)
		e.stream = l.stream
		e.reachable = true
		e.silence = 0
		n.hub.Linked(other.id, other.name)
	}
	e.silence += step
	if open && other.running() {
		e.silence = 0
	}
	refused := other.ended && other.refuses && !l.cut && len(e.inbox) == 0 && w.chance(0.2)
	if e.reachable && (refused || e.silence > e.timeout) {
		w.tracef("%s has lost %s", n.name, other.name)
		w.sever(l)
		e.stream, e.reachable = 0, false
		n.hub.Lost(other.id)
	}
}

func (w *world) deliver(e *end, from *node) {
	e.inbox = slices.DeleteFunc(e.inbox, func(f frame) bool {
		switch {
		case f.stream < e.stream:
		case f.stream > e.stream || f.due > w.now:
			return false
		case f.lane == datagramLane:
			e.node.receiveBlast(from.id, f.data)
		default:
			if e.node.version < newestVersion {
				w.checkOldFrame(e.node, f)
			}
			if err := e.node.hub.Receive(from.id, f.lane, f.data); err != nil {
				w.failf("%s cannot take a frame from %s: %v", e.node.name, from.name, err)
			}
		}
		return true
	})
}

// A node is the network of its own hub.

func (n *node) ID() cluster.NodeID                       { return n.id }
func (n *node) Name() string                             { return n.name }
func (n *node) Announce(cluster.State, cluster.ShardSet) {}
func (n *node) HandleCall(string, cluster.CallHandler)   {}

func (n *node) LinkVersion(other cluster.NodeID) uint32 {
	if other == n.id {
		return n.version
	}
	_, far := n.links[other].endsOf(n)
	return min(n.version, far.node.version)
}

func (n *node) CallAll(context.Context, string, []byte) []cluster.Answer { return nil }

func (n *node) HandleDatagram(_ string, handler cluster.DatagramHandler) { n.receiveBlast = handler }

func (n *node) SendDatagram(to cluster.NodeID, _ string, parts ...[]byte) bool {
	n.Send(to, datagramLane, parts...)
	return true
}

func (n *node) Send(to cluster.NodeID, lane int, parts ...[]byte) {
	w, l := n.world, n.links[to]
	// Shards without channels would only cost time.
	if l == nil || l.stream == 0 || lane != cluster.NodeLane && lane != datagramLane && !w.shards.Has(lane) {
		return
	}
	if near, far := l.endsOf(n); near.stream == l.stream {
		far.due[lane] = max(far.due[lane], w.now+w.between(0, l.lag))
		far.inbox = append(far.inbox, frame{stream: l.stream, lane: lane, due: far.due[lane], data: bytes.Join(parts, nil)})
	}
}
