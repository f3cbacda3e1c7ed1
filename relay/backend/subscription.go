package backend

import (
	"context"
	"fmt"
	"sync"
	"unicode/utf8"

	"google.golang.org/protobuf/types/known/timestamppb"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// subscriptionFormat formats an [address] as a subscription's id.
const subscriptionFormat = "%08x-%d"

// A Subscription is a queue of events for one reader, who must close it.
type Subscription struct {
	broker *Broker
	entry  *brokerpb.Subscriber
	wake   chan struct{}

	// Guarded by the broker's mu.
	announced bool // Subscribe has returned
	withdrawn bool // no longer in the roster

	mu    sync.Mutex
	queue []queued
	bytes int
	ended error // returned once the queue is empty
}

type queued struct {
	event *backendv1.Event
	size  int
}

// Subscribe returns once the nodes know of the subscription.
func (b *Broker) Subscribe(ctx context.Context, request *backendv1.SubscribeRequest) (*Subscription, error) {
	entry, err := subscriberOf(request)
	if err != nil {
		return nil, err
	}
	s := &Subscription{broker: b, entry: entry, wake: make(chan struct{}, 1)}
	if err := b.add(s); err != nil {
		return nil, err
	}
	b.announce(ctx, false)
	b.mu.Lock()
	defer b.mu.Unlock()
	s.announced = true
	return s, nil
}

func subscriberOf(request *backendv1.SubscribeRequest) (*brokerpb.Subscriber, error) {
	group, prefix := request.GetGroup(), request.GetChannelPrefix()
	if len(group) > channel.MaxNameBytes || len(prefix) > channel.MaxNameBytes || !utf8.ValidString(group) {
		return nil, reason.InvalidRequest.Because("a group and a prefix are text of at most %d bytes", channel.MaxNameBytes)
	}
	feeds := request.GetFeeds()
	if len(feeds) == 0 {
		feeds = []backendv1.Feed{backendv1.Feed_FEED_CONNECTIONS, backendv1.Feed_FEED_MEMBERSHIP, backendv1.Feed_FEED_SERVER_MESSAGES}
	}
	entry := &brokerpb.Subscriber{Group: group, Prefix: channel.Fold(prefix)}
	for _, feed := range feeds {
		if feed == backendv1.Feed_FEED_UNSPECIFIED || backendv1.Feed_name[int32(feed)] == "" {
			return nil, reason.InvalidRequest.Because("there is no feed %d", feed)
		}
		entry.Feeds |= feedBit(feed)
	}
	return entry, nil
}

func (b *Broker) add(s *Subscription) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.checkCapacity(len(b.subscriptions), "subscriptions"); err != nil {
		return err
	}
	b.version++
	s.entry.Serial = b.version
	b.subscriptions[b.version] = s
	subscribed := &backendv1.Subscribed{Subscription: fmt.Sprintf(subscriptionFormat, uint32(b.self), b.version)}
	s.queue = []queued{{event: &backendv1.Event{Time: timestamppb.Now(), Kind: &backendv1.Event_Subscribed{Subscribed: subscribed}}}}
	return nil
}

func (b *Broker) checkCapacity(attached int, what string) error {
	switch {
	case b.draining:
		return errDraining
	case attached >= maxAttached:
		return reason.TooManyRequests.Because("this node has %d %s, which is the limit", maxAttached, what)
	}
	return nil
}

func (b *Broker) subscription(serial uint64) *Subscription {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.subscriptions[serial]
}

// deliver queues an event for a subscriber of this node.
func (b *Broker) deliver(serial uint64, event *backendv1.Event, size int) {
	s := b.subscription(serial)
	if s != nil && s.push(event, size) {
		b.metrics.events.Inc()
		return
	}
	b.metrics.lost.Inc()
	b.outdated.Store(true)
}

// push never blocks: a full queue ends the subscription.
func (s *Subscription) push(event *backendv1.Event, size int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended != nil {
		return false
	}
	defer s.signal()
	b := s.broker
	if !exceedsLimit(s.bytes, size, b.config.MaxBacklogBytes) {
		s.queue = append(s.queue, queued{event, size})
		s.bytes += size
		return true
	}
	b.metrics.cutOff.Inc()
	b.metrics.lost.Add(float64(len(s.queue)))
	b.config.Logger.Warn("cut off a slow subscriber", "group", s.entry.GetGroup(), "backlog", s.bytes)
	s.ended = reason.SlowConsumer.Because("you have missed events: %d were waiting, and you read too slowly; subscribe again", len(s.queue))
	s.queue, s.bytes = nil, 0
	go s.leave()
	return false
}

func (s *Subscription) missed(cause string) {
	event := &backendv1.Event{Time: timestamppb.Now(), Kind: &backendv1.Event_Missed{Missed: &backendv1.Missed{Cause: channel.UTF8(cause)}}}
	s.push(event, sizeOf(event))
}

func (s *Subscription) end(why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended == nil {
		s.ended = why
	}
	s.signal()
}

func (s *Subscription) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Next waits for an event, which the caller must not modify. After an Unsubscribe the error is [io.EOF].
func (s *Subscription) Next(ctx context.Context) (*backendv1.Event, error) {
	for {
		if event, err := s.pop(); event != nil || err != nil {
			return event, err
		}
		select {
		case <-s.wake:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (s *Subscription) pop() (*backendv1.Event, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.queue) == 0 {
		s.queue = nil
		return nil, s.ended
	}
	next := s.queue[0]
	s.queue[0] = queued{}
	s.queue = s.queue[1:]
	s.bytes -= next.size
	return next.event, nil
}
