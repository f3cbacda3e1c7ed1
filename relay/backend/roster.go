package backend

import (
	"context"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
)

const (
	// watchInterval is how often the broker looks for nodes that have gone out of reach.
	watchInterval = 250 * time.Millisecond
	// refreshInterval is how often the roster is announced again, for nodes that have come back.
	refreshInterval = time.Second
)

// Learn asks the other nodes for their backends. A node does so before it takes
// shards and clients, so that its first events have their subscribers.
func (b *Broker) Learn(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	for _, answer := range b.network.CallAll(ctx, rosterService, nil) {
		if roster := new(brokerpb.Roster); answer.Err == nil && proto.Unmarshal(answer.Body, roster) == nil {
			b.storeRoster(answer.ID, roster)
		}
	}
}

// Run follows the cluster's changes until ctx ends.
func (b *Broker) Run(ctx context.Context) {
	refreshed := make(chan struct{})
	go func() { // a refresh may block on a silent node, and must not delay the check below
		defer close(refreshed)
		every(ctx, refreshInterval, func() { b.refresh(ctx) })
	}()
	var members []cluster.Member
	every(ctx, watchInterval, func() {
		before := members
		members = b.network.Members()
		b.forgetLostNodes(before, members)
	})
	<-refreshed
	b.routing.Lock()
	defer b.routing.Unlock()
	for _, f := range b.forwarders {
		f.stop()
	}
}

func every(ctx context.Context, interval time.Duration, do func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			do()
		}
	}
}

// refresh announces the roster again. A node that has no backends and no pending change sends nothing.
func (b *Broker) refresh(ctx context.Context) {
	roster, _ := b.roster()
	outdated := b.outdated.Swap(false)
	if outdated || len(roster.GetSubscribers())+len(roster.GetApprovers()) > 0 {
		b.announce(ctx, false)
	}
}

// roster lists this node's backends. It also returns the subscriptions whose Subscribe
// has returned, which must be told of any event that they miss.
func (b *Broker) roster() (roster *brokerpb.Roster, announced []*Subscription) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	roster = &brokerpb.Roster{Version: b.version, Approvers: slices.Collect(maps.Keys(b.approvers)), Parting: b.flushed}
	for _, s := range b.subscriptions {
		if !s.withdrawn {
			roster.Subscribers = append(roster.Subscribers, s.entry)
		}
		if s.announced {
			announced = append(announced, s)
		}
	}
	return roster, announced
}

// announce tells all nodes, this one included, of this node's backends, and
// reports whether all acknowledged it. With flush, each node first sends the events
// that it has queued for this one.
func (b *Broker) announce(ctx context.Context, flush bool) (acknowledged bool) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	roster, announced := b.roster()
	request, _ := proto.Marshal(&brokerpb.Announcement{Roster: roster, Flush: flush}) // cannot fail: the strings are valid UTF-8
	acknowledged = true
	for _, answer := range b.network.CallAll(ctx, announceService, request) {
		var ack brokerpb.Acknowledgement
		if answer.Err != nil || proto.Unmarshal(answer.Body, &ack) != nil {
			acknowledged = false
			b.outdated.Store(true)
			continue
		}
		for _, s := range announced {
			if ack.GetPreviousVersion() < s.entry.GetSerial() && answer.State != cluster.Joining {
				s.missed("node " + answer.Name + " did not know of this subscription for a while")
			}
		}
	}
	return acknowledged
}

func (b *Broker) handleAnnouncement(ctx context.Context, from cluster.NodeID, a *brokerpb.Announcement) (proto.Message, error) {
	previous, forwarder := b.storeRoster(from, a.GetRoster())
	if a.GetFlush() && forwarder != nil {
		if err := forwarder.flush(ctx); err != nil {
			return nil, err
		}
	}
	return &brokerpb.Acknowledgement{PreviousVersion: previous}, nil
}

// storeRoster keeps a node's roster if it is newer than the stored one. It returns
// the version stored before, and the forwarder to that node, which is nil for this node.
func (b *Broker) storeRoster(node cluster.NodeID, roster *brokerpb.Roster) (previous uint64, forwarder *eventForwarder) {
	b.routing.Lock()
	defer b.routing.Unlock()
	previous = b.rosters[node].GetVersion()
	if roster.GetVersion() > previous {
		b.rosters[node] = roster
		if node != b.self && b.forwarders[node] == nil {
			b.forwarders[node] = newEventForwarder(b, node)
		}
		b.rebuildRoutes()
	}
	return previous, b.forwarders[node]
}

func (b *Broker) rebuildRoutes() {
	b.routes = newRoutes(b.rosters)
	b.wanted.Store(b.routes.feeds)
}

// forgetLostNodes drops the backends of nodes that are out of reach. A node that did
// not drain may have had unsent events, so the subscribers are told that they missed some.
func (b *Broker) forgetLostNodes(before, now []cluster.Member) {
	lost := func(node cluster.NodeID) bool {
		return !slices.ContainsFunc(now, func(m cluster.Member) bool { return m.ID == node })
	}
	b.routing.Lock()
	defer b.routing.Unlock()
	for _, m := range before {
		if lost(m.ID) && !b.rosters[m.ID].GetParting() {
			_, announced := b.roster()
			for _, s := range announced {
				s.missed("node " + m.Name + " is out of reach")
			}
		}
	}
	for node, f := range b.forwarders {
		if lost(node) && !b.network.Reaches(node) { // it may have linked after the member list was read
			f.stop()
			delete(b.forwarders, node)
			delete(b.rosters, node)
			b.rebuildRoutes()
		}
	}
}
