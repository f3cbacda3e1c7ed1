package control

import (
	"context"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Send sends a message from the server to a channel's members or to one peer.
// Exactly one of channelName and peer, which is a key, must be set.
func (c *Control) Send(ctx context.Context, channelName, peer string, blast bool, m relay.Message) error {
	if (channelName == "") == (peer == "") {
		return reason.InvalidRequest.Because("a message is for a channel or for a peer: give exactly one")
	}
	if err := checkMessage(&m, peer != "", c.MaxMessageBytes()); err != nil {
		return err
	}
	if peer == "" {
		return onChannel(ctx, channelName, func(ctx context.Context, name string) error { return c.hub.Broadcast(ctx, name, blast, m) })
	}
	key, err := parsePeerKey(peer)
	if err != nil {
		return err
	}
	return c.actOnPeer(ctx, peerAction{Peer: key, Tell: &m, Blast: blast})
}

// MaxMessageBytes returns the size of the largest payload that [Control.Send] takes.
func (c *Control) MaxMessageBytes() int {
	const fitsInCall = cluster.MaxCallBytes / 2
	if limit := c.hub.Limits().MaxMessageBytes; limit > 0 {
		return min(limit, fitsInCall)
	}
	return fitsInCall
}

// Kick takes a peer out of a channel. The text, which may be empty, tells it why.
func (c *Control) Kick(ctx context.Context, channelName, peer, text string) error {
	key, err := parsePeerKey(peer)
	if err != nil {
		return err
	}
	why, err := reasonFor(reason.Kicked, text, "kicked by the server")
	if err != nil {
		return err
	}
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error { return c.hub.Remove(ctx, name, key, why) })
}

// Close takes all members out of a channel.
func (c *Control) Close(ctx context.Context, channelName, text string) error {
	why, err := reasonFor(reason.ChannelClosed, text, "the server closed the channel")
	if err != nil {
		return err
	}
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error { return c.hub.CloseChannel(ctx, name, why) })
}

// Disconnect ends a peer's connection and its session, also while it is away.
func (c *Control) Disconnect(ctx context.Context, peer, text string) error {
	why, err := reasonFor(reason.Evicted, text, "disconnected by the server")
	if err != nil {
		return err
	}
	key, err := parsePeerKey(peer)
	if err != nil {
		return err
	}
	return c.evict(ctx, key, why)
}

// Join seats a peer in a channel, even a locked one. It needs no token and no approval.
func (c *Control) Join(ctx context.Context, channelName, peer string) error {
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error {
		key, err := parsePeerKey(peer)
		if err != nil {
			return err
		}
		return c.actOnPeer(ctx, peerAction{Peer: key, Join: []byte(name)})
	})
}

func onChannel(ctx context.Context, listed string, act func(ctx context.Context, name string) error) error {
	name, err := channelName(listed)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, actionTimeout)
	defer cancel()
	return act(ctx, name)
}
