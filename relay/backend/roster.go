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
	// watchInterval paces the check for nodes that have gone out of reach.
	watchInterval = 250 * time.Millisecond
	// refreshInterval paces the repeats of a roster, for nodes that have come back.
	refreshInterval = time.Second
)

// Learn asks the other nodes for their backends. A node does so before it takes
// shards and clients, so that its first events have their subscribers.
func (b *Broker) Learn(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	for _, answer := range b.network.CallAll(ctx, rosterService, nil) {
		if roster := new(brokerpb.Roster); answer.Err == nil && proto.Unmarshal(answer.Body, roster) == nil {
			b.adopt(answer.ID, roster)
		}
	}
}

// Run follows the cluster's changes until ctx ends.
func (b *Broker) Run(ctx context.Context) {
	refreshed := make(chan struct{})
	go func() { // apart, as it may wait for a silent node
		defer close(refreshed)
		every(ctx, refreshInterval, func() { b.refresh(ctx) })
	}()
	var members []cluster.Member
	every(ctx, watchInterval, func() {
		before := members
		members = b.network.Members()
		b.forgetLost(before, members)
	})
	<-refreshed
	b.routing.Lock()
	defer b.routing.Unlock()
	for _, c := range b.couriers {
		c.stop()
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

// refresh costs a cluster without backends nothing.
func (b *Broker) refresh(ctx context.Context) {
	if roster, _ := b.roster(); b.outdated.Swap(false) || len(roster.GetSubscribers())+len(roster.GetApprovers()) > 0 {
		b.announce(ctx, false)
	}
}

// roster also returns the subscriptions that have been promised all events.
func (b *Broker) roster() (roster *brokerpb.Roster, promised []*Subscription) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	roster = &brokerpb.Roster{Version: b.version, Approvers: slices.Collect(maps.Keys(b.approvers)), Parting: b.parting}
	for _, s := range b.subscriptions {
		if !s.withdrawn {
			roster.Subscribers = append(roster.Subscribers, s.entry)
		}
		if s.announced {
			promised = append(promised, s)
		}
	}
	return roster, promised
}

// announce tells all nodes, this one included, of this node's backends, and
// reports whether all have heard. With flush it waits for their events too.
func (b *Broker) announce(ctx context.Context, flush bool) (heard bool) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	roster, promised := b.roster()
	request, _ := proto.Marshal(&brokerpb.Announcement{Roster: roster, Flush: flush}) // its strings are checked
	heard = true
	for _, answer := range b.network.CallAll(ctx, announceService, request) {
		var ack brokerpb.Acknowledgement
		if answer.Err != nil || proto.Unmarshal(answer.Body, &ack) != nil {
			heard = false
			b.outdated.Store(true)
			continue
		}
		for _, s := range promised {
			if ack.GetPreviousVersion() < s.entry.GetSerial() && answer.State != cluster.Joining {
				s.missed("node " + answer.Name + " did not know of this subscription for a while")
			}
		}
	}
	return heard
}

func (b *Broker) hearAnnouncement(ctx context.Context, from cluster.NodeID, a *brokerpb.Announcement) (proto.Message, error) {
	previous, c := b.adopt(from, a.GetRoster())
	if a.GetFlush() && c != nil {
		if err := c.flush(ctx); err != nil {
			return nil, err
		}
	}
	return &brokerpb.Acknowledgement{PreviousVersion: previous}, nil
}

// adopt takes a node's roster unless it has a newer one. It returns the version
// that it had, and the node's courier, if there is one.
func (b *Broker) adopt(node cluster.NodeID, roster *brokerpb.Roster) (previous uint64, c *courier) {
	b.routing.Lock()
	defer b.routing.Unlock()
	if previous = b.rosters[node].GetVersion(); roster.GetVersion() > previous {
		if b.rosters[node] = roster; node != b.self && b.couriers[node] == nil {
			b.couriers[node] = newCourier(b, node)
		}
		b.rebuildRoutes()
	}
	return previous, b.couriers[node]
}

func (b *Broker) rebuildRoutes() {
	b.routes = newRoutes(b.rosters)
	b.wanted.Store(b.routes.feeds)
}

// forgetLost drops the backends of nodes that are out of reach. Those that went
// without a word may have taken events with them.
func (b *Broker) forgetLost(before, now []cluster.Member) {
	lost := func(node cluster.NodeID) bool {
		return !slices.ContainsFunc(now, func(m cluster.Member) bool { return m.ID == node })
	}
	b.routing.Lock()
	defer b.routing.Unlock()
	for _, m := range before {
		if lost(m.ID) && !b.rosters[m.ID].GetParting() {
			_, promised := b.roster()
			for _, s := range promised {
				s.missed("node " + m.Name + " is out of reach")
			}
		}
	}
	for node, c := range b.couriers {
		if lost(node) && !b.network.Reaches(node) { // it may have linked just now
			c.stop()
			delete(b.couriers, node)
			delete(b.rosters, node)
			b.rebuildRoutes()
		}
	}
}
