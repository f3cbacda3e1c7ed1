package cluster

import (
	"context"
	"maps"
	"time"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

func (n *Node) link(node NodeID) *link { return (*n.links.Load())[node] }

// ensureLink returns the link to a node, and starts one if there is none. It
// returns nil if this node is not running.
func (n *Node) ensureLink(identity *linkpb.Identity) *link {
	n.mu.Lock()
	defer n.mu.Unlock()
	if l := n.link(NodeID(identity.Id)); l != nil || !n.started || n.leaving.Load() || n.ctx.Err() != nil {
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
		n.removeLink(l)
	})
	return l
}

func (n *Node) removeLink(l *link) {
	n.mu.Lock()
	defer n.mu.Unlock()
	links := maps.Clone(*n.links.Load())
	delete(links, l.id)
	n.links.Store(&links)
}

// heartbeatLoop sends heartbeats and counts the missed ones. It counts ticks and
// not time, so that a process that was paused does not blame the other nodes.
func (n *Node) heartbeatLoop() {
	ticker := time.NewTicker(n.config.heartbeatInterval())
	defer ticker.Stop()
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-ticker.C:
			for _, l := range *n.links.Load() {
				l.ordered.tick()
				l.lossy.tick()
			}
		}
	}
}

func (n *Node) sayGoodbye() {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.LinkTimeout/3)
	defer cancel()
	n.leaving.Store(true)
	var streams []*stream
	for _, l := range *n.links.Load() {
		if s := l.ordered.current.Load(); s != nil {
			s.sayGoodbye()
			streams = append(streams, s)
		}
	}
	for _, s := range streams {
		select {
		case <-s.ctx.Done(): // the other end closes the stream once it has read everything
		case <-ctx.Done():
		}
	}
}
