package client

import (
	"context"
	"errors"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// A JoinFlag counts only if the join creates the channel.
type JoinFlag uint8

const (
	// Hidden leaves the channel out of lists.
	Hidden JoinFlag = 1
	// AutoClose closes the channel when its master leaves.
	AutoClose JoinFlag = 2
)

// A Channel is a channel that the client has joined. It stays the same value
// across reconnections. Its methods tell the latest state, which may be ahead
// of the events that have been read.
type Channel struct {
	client *Client
	// options are those with which the client joins again.
	options joinOptions

	// Under client.mu.
	session      *session // Nil unless the client is seated.
	id           uint16
	name         string
	master, left bool
	peers        roster
	position     position
	state        channelState
	// joining has the id and the properties of the peer whose joining comes next.
	joining Peer
}

// Name returns the channel's name as its creator spelled it.
func (ch *Channel) Name() string { return locked(ch.client, func() string { return ch.name }) }

// ID returns the channel's number on the wire, which differs from one connection to the next.
func (ch *Channel) ID() uint16 { return locked(ch.client, func() uint16 { return ch.id }) }

// IsMaster reports whether this client is the channel's master.
func (ch *Channel) IsMaster() bool { return locked(ch.client, func() bool { return ch.master }) }

// Peers returns the other members, in the order they joined.
func (ch *Channel) Peers() []Peer { return locked(ch.client, ch.peers.list) }

// Send sends a reliable message to the other members. It returns once the
// message is copied and queued, and waits while the queue is full. That also
// holds while the session is interrupted.
func (ch *Channel) Send(ctx context.Context, m Message) error {
	s, id, err := ch.seat()
	if err != nil {
		return err
	}
	return s.send(ctx, ch, wire.Route{To: wire.ToChannel, Channel: id}, m)
}

// SendTo is [Channel.Send] for one member.
func (ch *Channel) SendTo(ctx context.Context, peer uint16, m Message) error {
	s, route, err := ch.routeToPeer(peer)
	if err != nil {
		return err
	}
	return s.send(ctx, ch, route, m)
}

// SendToPeers is [Channel.Send] for up to 255 members, with one upload. It passes
// over ids that are not in the channel, and the client's own. See [ErrUnsupported].
func (ch *Channel) SendToPeers(ctx context.Context, peers []uint16, m Message) error {
	s, route, err := ch.routeToPeers(peers)
	if err != nil || len(peers) == 0 {
		return err
	}
	return s.send(ctx, ch, route, m)
}

// Blast sends the other members a message that may be lost or overtaken. It never waits.
func (ch *Channel) Blast(m Message) error {
	s, id, err := ch.seat()
	if err != nil {
		return err
	}
	return s.blast(ch, wire.Route{To: wire.ToChannel, Channel: id}, m)
}

// BlastTo is [Channel.Blast] for one member.
func (ch *Channel) BlastTo(peer uint16, m Message) error {
	s, route, err := ch.routeToPeer(peer)
	if err != nil {
		return err
	}
	return s.blast(ch, route, m)
}

// BlastToPeers is [Channel.Blast] for the members that [Channel.SendToPeers] would reach.
func (ch *Channel) BlastToPeers(peers []uint16, m Message) error {
	s, route, err := ch.routeToPeers(peers)
	if err != nil || len(peers) == 0 {
		return err
	}
	return s.blast(ch, route, m)
}

// routeToPeer keeps a message to id 0, which no member of Bobbin has, from being read as one to several.
func (ch *Channel) routeToPeer(peer uint16) (*session, wire.Route, error) {
	s, id, err := ch.seat()
	route := wire.Route{To: wire.ToPeer, Channel: id, Peer: peer}
	if err == nil && peer == 0 && s.checkChannelRequests() == nil {
		route.Peers = []uint16{peer}
	}
	return s, route, err
}

func (ch *Channel) routeToPeers(peers []uint16) (*session, wire.Route, error) {
	s, id, err := ch.seat()
	if err != nil {
		return nil, wire.Route{}, err
	}
	if len(peers) > wire.MaxRecipients {
		return nil, wire.Route{}, invalidRequest("%d recipients are over the limit of %d", len(peers), wire.MaxRecipients)
	}
	return s, wire.Route{To: wire.ToPeer, Channel: id, Peers: peers}, s.checkChannelRequests()
}

// Kick asks to remove a member, as only the master may. The answer is an
// event: [PeerLeft] or [Refused].
func (ch *Channel) Kick(ctx context.Context, peer uint16) error {
	s, id, err := ch.seat()
	if err != nil {
		return err
	}
	return s.enqueue(ctx, &outgoing{kind: kickFrame, frame: wire.Kick(id, peer), channel: ch, peer: peer})
}

// Leave leaves the channel, after all that was sent to it, so it waits for an
// interrupted session. It also succeeds if the session is lost, before or
// meanwhile: the client then stays out, and messages that were in flight may be lost.
func (ch *Channel) Leave(ctx context.Context) error {
	return wrapf(ch.leave(ctx), "leave %q", ch.Name())
}

func (ch *Channel) leave(ctx context.Context) error {
	for !ch.leaveIfUnseated() {
		s, _, err := ch.seat()
		if err == nil {
			err = s.leave(ctx, ch)
		}
		if !errors.Is(err, ErrDisconnected) || ch.client.Err() != nil {
			return err
		}
		if locked(ch.client, func() bool { return ch.left }) {
			break
		}
	}
	return nil
}

// leaveIfUnseated gives up a channel that waits to be joined again, and reports whether it did.
func (ch *Channel) leaveIfUnseated() bool {
	c := ch.client
	c.mu.Lock()
	defer c.mu.Unlock()
	if !ch.awaitsRejoin() || c.Err() != nil {
		return false
	}
	c.deferEvent(ch.forget(Reason{}))
	return true
}

// awaitsRejoin needs client.mu.
func (ch *Channel) awaitsRejoin() bool { return ch.session == nil && !ch.left }

// unseat drops the state that belongs to one session. It needs client.mu.
func (ch *Channel) unseat() {
	ch.session = nil
	ch.master = false
	ch.peers = roster{}
	ch.position = position{}
}

// seat returns the channel's session and its present id. The outbox corrects an id that a resume changes.
func (ch *Channel) seat() (*session, uint16, error) {
	ch.client.mu.Lock()
	defer ch.client.mu.Unlock()
	switch {
	case ch.left:
		return nil, 0, ErrLeft
	case ch.session == nil:
		return nil, 0, ch.client.offlineError()
	}
	return ch.session, ch.id, nil
}
