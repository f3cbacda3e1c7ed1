package cluster

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster/internal/lanes"
	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

// redialHeartbeats is how long a silent node is dialled after gossip has given
// up on it. After that, joinLoop finds the node if it comes back.
const redialHeartbeats = 10 * heartbeatsPerTimeout

// splitHeartbeats outlasts the time that gossip takes to declare a node dead.
const splitHeartbeats = 3 * heartbeatsPerTimeout

// A link is everything between this node and one other. Its ordered pipe
// decides whether that node is within reach.
type link struct {
	node           *Node
	id             NodeID
	isDialer       bool
	ordered, lossy pipe
	ctx            context.Context
	stop           context.CancelFunc
	splitLogged    time.Time // only run uses it

	identity      atomic.Pointer[linkpb.Identity]
	calls         atomic.Pointer[callClient] // set while reachable
	reachable     atomic.Bool
	aliveInGossip atomic.Bool
	lastError     atomic.Pointer[error] // why the latest stream, or attempt at one, ended
	replaced      atomic.Bool           // a younger node has its address
}

func newLink(n *Node, identity *linkpb.Identity) *link {
	l := &link{node: n, id: NodeID(identity.Id), isDialer: shouldDial(n.identity.Load(), identity)}
	l.identity.Store(identity)
	l.ordered = pipe{link: l, accepted: make(chan *stream)}
	l.lossy = pipe{link: l, accepted: make(chan *stream), lossy: true}
	l.ctx, l.stop = context.WithCancel(n.ctx)
	return l
}

// run keeps the link up, and returns once the other node is gone for good.
func (l *link) run() {
	defer l.stop()
	defer l.closeCallClient()
	l.node.running.Go(l.runLossy)
	for l.ctx.Err() == nil && !l.node.leaving.Load() {
		s, err := l.ordered.connect(l.ctx)
		if err == nil {
			err = l.serveOrdered(s)
		} else if errors.Is(err, errNotDialled) && l.reachable.Load() {
			err = l.node.probe(l.ctx, l.identity.Load())
		}
		if l.ctx.Err() != nil || l.node.leaving.Load() {
			return
		}
		l.lastError.Store(&err)
		gone := isGone(err) || l.replaced.Load()
		if l.reachable.Load() && (gone || l.isSilent()) {
			l.markUnreachable(err)
		}
		if !l.reachable.Load() && !l.aliveInGossip.Load() && (gone || l.ordered.silentFor(redialHeartbeats)) {
			return
		}
		if l.isSplit() && time.Since(l.splitLogged) >= reminderInterval {
			l.splitLogged = time.Now()
			l.node.log.Warn("cannot link to node", "other", l.identity.Load().Name, "cause", l.explainFailure())
		}
		if s == nil && l.isDialer {
			l.waitToRedial()
		}
	}
}

// isSplit reports whether the node is alive in gossip, and yet has had no link for
// so long that gossip would have noticed a crash.
func (l *link) isSplit() bool {
	return !l.reachable.Load() && l.aliveInGossip.Load() && l.ordered.silentFor(splitHeartbeats)
}

// isSilent reports whether the node has been silent for the link timeout, or for
// half of it if gossip has declared the node dead. Gossip alone never ends a
// link, because heartbeats are the better evidence.
func (l *link) isSilent() bool {
	return l.ordered.silentFor(heartbeatsPerTimeout) || !l.aliveInGossip.Load() && l.ordered.silentFor(heartbeatsPerTimeout/2)
}

func (l *link) serveOrdered(s *stream) error {
	n, name := l.node, l.identity.Load().Name
	onConnect := func() {
		if !l.reachable.Load() {
			l.calls.Store(newCallClient(l))
			l.reachable.Store(true)
			n.log.Info("linked to node", "other", name)
		}
		n.receiver.Linked(l.id, name)
	}
	dispatcher := l.newDispatcher(s)
	err := l.ordered.serve(s, onConnect, dispatcher.Dispatch)
	dispatcher.Wait() // all frames come before the next Linked or Lost
	if !errors.Is(err, errGoodbye) && l.ctx.Err() == nil && !l.node.leaving.Load() {
		n.metrics.breaks.Inc()
		n.log.Warn("link broke", "other", name, "cause", err)
	}
	return err
}

func (l *link) newDispatcher(s *stream) *lanes.Dispatcher {
	receiver := l.node.receiver
	d := &lanes.Dispatcher{
		Receive:          func(lane int, frame []byte) error { return receiver.Receive(l.id, lane, frame) },
		IsSlow:           func(int, []byte) bool { return false },
		Fail:             s.end,
		MaxDeferredBytes: maxDeferredBytes,
	}
	if slow, ok := receiver.(SlowReceiver); ok {
		d.IsSlow = slow.IsSlow
	}
	return d
}

func (l *link) markUnreachable(cause error) {
	n, name := l.node, l.identity.Load().Name
	n.absent.add(AbsentNode{ID: l.id, Name: name, Since: time.Now(), Left: errors.Is(cause, errGoodbye)})
	l.reachable.Store(false)
	l.closeCallClient()
	if errors.Is(cause, errGoodbye) {
		n.log.Info("node has left", "other", name)
		n.gossip.departed.markLeft(l.id)
	} else {
		n.metrics.lost.Inc()
		n.log.Warn("node is out of reach", "other", name, "cause", cause)
	}
	n.receiver.Lost(l.id)
}

func (l *link) closeCallClient() {
	if c := l.calls.Swap(nil); c != nil {
		c.close()
	}
}

func (l *link) waitToRedial() {
	delay := l.node.config.heartbeatInterval()
	if l.reachable.Load() {
		delay /= 10 // games are stalled until the link is back
	}
	sleep(l.ctx, delay)
}

func (l *link) runLossy() {
	receive := func(_ int, frame []byte) error { return l.node.services.receiveDatagram(l.id, frame) }
	for l.ctx.Err() == nil {
		if s, err := l.lossy.connect(l.ctx); err == nil {
			_ = l.lossy.serve(s, func() {}, receive) // datagrams may be lost, so a break needs no handling
		} else if l.isDialer {
			sleep(l.ctx, l.node.config.heartbeatInterval())
		}
	}
}
