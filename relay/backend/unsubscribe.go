package backend

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

var (
	errDraining       = errors.New("this node is shutting down; connect to another")
	errNoSubscription = errors.New("there is no such subscription")
)

// Close ends the subscription at once. Events on their way to it are lost.
func (s *Subscription) Close() {
	s.end(io.EOF)
	s.leave()
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	delete(s.broker.subscriptions, s.entry.GetSerial())
}

func (s *Subscription) leave() {
	if s.withdraw() {
		s.broker.announce(context.Background(), false)
	}
}

// withdraw takes the subscription out of the roster, and reports whether it was in.
func (s *Subscription) withdraw() bool {
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	wasIn := !s.withdrawn
	s.withdrawn = true
	s.broker.version++
	return wasIn
}

// handOver ends subscriptions that have been withdrawn. It first waits until every
// node has sent the events that it had already queued for them.
func (b *Broker) handOver(ctx context.Context, subscriptions []*Subscription, why error) {
	complete := b.announce(ctx, true)
	for _, s := range subscriptions {
		if !complete {
			s.missed("a node did not confirm that it has sent its last events")
		}
		s.end(why)
	}
}

// unsubscribe ends a subscription of any node.
func (b *Broker) unsubscribe(ctx context.Context, id string) error {
	var at address
	if _, err := fmt.Sscanf(id, subscriptionFormat, &at.node, &at.serial); err != nil {
		return reason.InvalidRequest.Because("give the subscription as its `subscribed` event has it")
	}
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	var outcome brokerpb.DepartureOutcome
	if b.network.Reaches(at.node) {
		if err := b.call(ctx, at.node, unsubscribeService, &brokerpb.Departure{Subscriber: at.serial}, &outcome); err != nil {
			return err
		}
	}
	if !outcome.GetFound() {
		return errNoSubscription
	}
	return nil
}

func (b *Broker) handleUnsubscribe(ctx context.Context, _ cluster.NodeID, d *brokerpb.Departure) (proto.Message, error) {
	s := b.subscription(d.GetSubscriber())
	if s != nil && s.withdraw() {
		b.handOver(context.WithoutCancel(ctx), []*Subscription{s}, io.EOF)
	}
	return &brokerpb.DepartureOutcome{Found: s != nil}, nil
}

// Drain is a node's last step before it leaves. It sends the node's queued events,
// lets the other members of each group take over from its backends, and ends their streams.
func (b *Broker) Drain(ctx context.Context) {
	b.mu.Lock()
	b.draining = true
	subscriptions := slices.Collect(maps.Values(b.subscriptions))
	approvers := slices.Collect(maps.Values(b.approvers))
	for _, s := range subscriptions {
		s.withdrawn = true
	}
	clear(b.approvers)
	b.mu.Unlock()

	b.routing.RLock()
	forwarders := slices.Collect(maps.Values(b.forwarders))
	anyRosters := len(b.rosters) > 0
	b.routing.RUnlock()
	flushed := true
	for _, f := range forwarders {
		if err := f.flush(ctx); err != nil {
			flushed = false
		}
	}
	b.mu.Lock()
	b.flushed = flushed
	b.version++
	b.mu.Unlock()
	if anyRosters {
		b.handOver(ctx, subscriptions, errDraining)
	}
	for _, a := range approvers {
		a.end(errDraining)
	}
}
