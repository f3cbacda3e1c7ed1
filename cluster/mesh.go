package cluster

import (
	"context"
	"maps"
	"time"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

func (n *Node) link(node NodeID) *link { return (*n.links.Load())[node] }

// meet returns the link to a node, which it starts if there is none. It returns
// nil if this node is not running.
func (n *Node) meet(identity *linkpb.Identity) *link {
	n.mu.Lock()
	defer n.mu.Unlock()
	if l := n.link(NodeID(identity.Id)); l != nil || !n.started || n.parting.Load() || n.ctx.Err() != nil {
		return l
	}
	l := newLink(n, identity)
	links := maps.Clone(*n.links.Load())
	for _, other := range links {
		if old := other.identity.Load(); old.LinkAddress == identity.LinkAddress && old.StartedUnixNano < identity.StartedUnixNano {
			other.replaced.Store(true)
		}
	}
	links[l.id] = l
	n.links.Store(&links)
	n.running.Go(func() {
		l.run()
		n.forget(l)
	})
	return l
}

func (n *Node) forget(l *link) {
	n.mu.Lock()
	defer n.mu.Unlock()
	links := maps.Clone(*n.links.Load())
	delete(links, l.id)
	n.links.Store(&links)
}

// beat paces all heartbeats and counts those that are missed. A paused process
// skips ticks, so it does not take its own silence for the others'.
func (n *Node) beat() {
	ticker := time.NewTicker(n.config.heartbeatInterval())
	defer ticker.Stop()
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-ticker.C:
			for _, l := range *n.links.Load() {
				l.ordered.beat()
				l.lossy.beat()
			}
		}
	}
}

func (n *Node) sayGoodbye() {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.LinkTimeout/3)
	defer cancel()
	n.parting.Store(true)
	var leaving []*stream
	for _, l := range *n.links.Load() {
		if s := l.ordered.current.Load(); s != nil {
			s.sayGoodbye()
			leaving = append(leaving, s)
		}
	}
	for _, s := range leaving {
		select {
		case <-s.ctx.Done(): // the other end hangs up once it has read all
		case <-ctx.Done():
		}
	}
}
