package backend

import (
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// PeerConnected implements [relay.Observer].
func (b *Broker) PeerConnected(info relay.PeerInfo) {
	b.publishPeerEvents(backendv1.Feed_FEED_CONNECTIONS, info.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_Connected{Connected: &backendv1.Connected{Peer: peerOf(info, b.network.Name())}}
	})
}

// PeerDisconnected implements [relay.Observer].
func (b *Broker) PeerDisconnected(info relay.PeerInfo, why reason.Reason) {
	b.publishPeerEvents(backendv1.Feed_FEED_CONNECTIONS, info.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_Disconnected{Disconnected: &backendv1.Disconnected{Peer: peerOf(info, b.network.Name()), Reason: reasonOf(why)}}
	})
}

// PeerAway implements [relay.SessionObserver].
func (b *Broker) PeerAway(info relay.PeerInfo) {
	b.publishSessionEvent(info.Key, func(_ int, e *backendv1.Event) {
		peer := peerOf(info, "")
		peer.Away = true
		e.Kind = &backendv1.Event_Away{Away: &backendv1.Away{Peer: peer}}
	})
}

// PeerResumed implements [relay.SessionObserver].
func (b *Broker) PeerResumed(info relay.PeerInfo) {
	b.publishSessionEvent(info.Key, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_Resumed{Resumed: &backendv1.Resumed{Peer: peerOf(info, b.nodeOf(info.Key))}}
	})
}

// nodeOf returns the name of a resumable peer's node, or "" if it has just lost that.
// The node that takes back an `away` need not be the peer's.
func (b *Broker) nodeOf(peer channel.PeerKey) string {
	if b.config.Locate == nil {
		return b.network.Name()
	}
	node, _ := b.config.Locate(peer)
	for _, m := range b.network.Members() {
		if m.ID == node {
			return m.Name
		}
	}
	return ""
}

// ServerMessages implements [relay.Observer].
func (b *Broker) ServerMessages(from relay.PeerInfo, blast bool, messages []relay.Message) bool {
	return b.publishPeerEvents(backendv1.Feed_FEED_SERVER_MESSAGES, from.Key, len(messages), func(i int, e *backendv1.Event) {
		m, noRules := messages[i], new(channel.Rules)
		if m.HasTopic {
			m.Subchannel = noRules.Subchannel(m.Topic)
		} else {
			m.Topic = noRules.Topic(m.Subchannel)
		}
		e.Kind = &backendv1.Event_ServerMessage{ServerMessage: &backendv1.ServerMessage{
			Peer: peerOf(from, b.network.Name()), Message: messageOf(&m, m.Topic, blast),
		}}
	})
}

// MemberJoined implements [relay.Observer].
func (b *Broker) MemberJoined(name relay.ChannelName, m *channel.Member) {
	b.publishChannelEvents(backendv1.Feed_FEED_MEMBERSHIP, name.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_Joined{Joined: &backendv1.Joined{Channel: channel.UTF8(name.Name), Peer: memberOf(m)}}
	})
}

// MemberLeft implements [relay.Observer].
func (b *Broker) MemberLeft(name relay.ChannelName, m *channel.Member, why reason.Reason) {
	b.publishChannelEvents(backendv1.Feed_FEED_MEMBERSHIP, name.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_Left{Left: &backendv1.Left{Channel: channel.UTF8(name.Name), Peer: memberOf(m), Reason: reasonOf(why)}}
	})
}

// ChannelMessages implements [relay.Observer].
func (b *Broker) ChannelMessages(name relay.ChannelName, d *relay.Delivery, recipient *channel.Member) {
	b.publishChannelEvents(backendv1.Feed_FEED_CHANNEL_MESSAGES, name.Key, len(d.Messages), func(i int, e *backendv1.Event) {
		m := &d.Messages[i]
		e.Kind = &backendv1.Event_ChannelMessage{ChannelMessage: &backendv1.ChannelMessage{
			Channel: channel.UTF8(name.Name), Peer: memberOf(d.From), Recipient: memberOf(recipient), Message: messageOf(m, d.Topic(m), d.Blast),
		}}
	})
}

// Changes of state have a feed of their own, which is not among the default ones. An older
// backend does not ask for it and an older node refuses it, so neither gets these events.

// PropertiesChanged implements [relay.StateObserver].
func (b *Broker) PropertiesChanged(name relay.ChannelName, member, writer *channel.Member, changes property.Map) {
	b.publishChannelEvents(backendv1.Feed_FEED_CHANNEL_STATE, name.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_PropertiesChanged{PropertiesChanged: &backendv1.PropertiesChanged{
			Channel: channel.UTF8(name.Name), Peer: memberOf(member), Writer: memberOf(writer), Changes: string(changes.AppendJSON(nil)),
		}}
	})
}

// LockChanged implements [relay.StateObserver].
func (b *Broker) LockChanged(name relay.ChannelName, locked bool) {
	b.publishChannelEvents(backendv1.Feed_FEED_CHANNEL_STATE, name.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_LockChanged{LockChanged: &backendv1.LockChanged{Channel: channel.UTF8(name.Name), Locked: locked}}
	})
}

// MasterChanged implements [relay.StateObserver].
func (b *Broker) MasterChanged(name relay.ChannelName, master *channel.Member) {
	b.publishChannelEvents(backendv1.Feed_FEED_CHANNEL_STATE, name.Key, 1, func(_ int, e *backendv1.Event) {
		e.Kind = &backendv1.Event_MasterChanged{MasterChanged: &backendv1.MasterChanged{Channel: channel.UTF8(name.Name), Master: memberOf(master)}}
	})
}

// An eventFiller sets the Kind of the i-th event of a batch. It is called only if the event has a subscriber.
type eventFiller func(i int, e *backendv1.Event)

func (b *Broker) publishPeerEvents(feed backendv1.Feed, peer channel.PeerKey, count int, fill eventFiller) (subscribed bool) {
	return b.wanted.Load()&feedBit(feed) != 0 && b.publish(subject{feed: feed, hash: uint64(peer)}, count, fill)
}

func (b *Broker) publishSessionEvent(peer channel.PeerKey, fill eventFiller) {
	b.publish(subject{feed: backendv1.Feed_FEED_CONNECTIONS, hash: uint64(peer), needsSessions: true}, 1, fill)
}

func (b *Broker) publishChannelEvents(feed backendv1.Feed, key string, count int, fill eventFiller) {
	if b.wanted.Load()&feedBit(feed) != 0 {
		b.publish(channelSubject(feed, key), count, fill)
	}
}

func (b *Broker) publish(s subject, count int, fill eventFiller) (subscribed bool) {
	b.routing.RLock()
	defer b.routing.RUnlock()
	var buf [8]address
	picked := b.routes.pick(buf[:0], s)
	if s.needsSessions {
		picked = slices.DeleteFunc(picked, b.lacksSessions)
	}
	if len(picked) == 0 {
		return false
	}
	now := timestamppb.Now()
	for i := range count {
		event := &backendv1.Event{Time: now}
		fill(i, event)
		size := sizeOf(event)
		for _, to := range picked {
			if to.node == b.self {
				b.deliver(to.serial, event, size)
			} else {
				b.forwarders[to.node].push(&brokerpb.Parcel{Subscriber: to.serial, Event: event}, size)
			}
		}
	}
	return true
}

// lacksSessions reports whether a subscriber's node is of a release that would pass a session's event on without its kind.
func (b *Broker) lacksSessions(to address) bool {
	network, ok := b.network.(relay.VersionedNetwork)
	return !ok || network.LinkVersion(to.node) < replog.SessionsVersion
}

// sizeOf estimates the memory that an event holds.
func sizeOf(event *backendv1.Event) int {
	const structBytes = 400
	return proto.Size(event) + structBytes
}
