package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const peerActionService = "control.peer"

// A peerAction is what only the peer's own node can do. It has one of Tell, Disconnect and Join.
type peerAction struct {
	Peer       channel.PeerKey
	Tell       *relay.Message `json:",omitempty"`
	Blast      bool           `json:",omitempty"`
	Disconnect reason.Reason  `json:",omitzero"`
	// Join is bytes, as JSON would alter a name that is not UTF-8.
	Join []byte `json:",omitempty"`
}

// Send sends a message from the server to a channel's members or to one peer.
// Exactly one of channelName and peer, which is a key, must be set.
func (c *Control) Send(ctx context.Context, channelName, peer string, blast bool, m relay.Message) error {
	if (channelName == "") == (peer == "") {
		return reason.InvalidRequest.Because("a message is for a channel or for a peer: give exactly one")
	}
	if err := checkMessage(&m, peer != "", c.MaxMessageBytes()); err != nil {
		return err
	}
	if peer != "" {
		return c.actOnPeer(ctx, peer, peerAction{Tell: &m, Blast: blast})
	}
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error { return c.hub.Broadcast(ctx, name, blast, m) })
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

// Disconnect ends a peer's connection.
func (c *Control) Disconnect(ctx context.Context, peer, text string) error {
	why, err := reasonFor(reason.Evicted, text, "disconnected by the server")
	if err != nil {
		return err
	}
	return c.actOnPeer(ctx, peer, peerAction{Disconnect: why})
}

// Join seats a peer in a channel, even a locked one. It needs no token and no approval.
func (c *Control) Join(ctx context.Context, channelName, peer string) error {
	return onChannel(ctx, channelName, func(ctx context.Context, name string) error {
		return c.actOnPeer(ctx, peer, peerAction{Join: []byte(name)})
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

func (c *Control) actOnPeer(ctx context.Context, peer string, action peerAction) (err error) {
	action.Peer, err = parsePeerKey(peer)
	if err != nil {
		return err
	}
	node := cluster.NodeID(action.Peer.Node())
	if !c.network.Reaches(node) {
		return noSuchPeer()
	}
	request, err := json.Marshal(action)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, actionTimeout)
	defer cancel()
	answer, err := c.network.Call(ctx, node, peerActionService, request)
	if err != nil {
		return fmt.Errorf("ask the peer's node: %w", err)
	}
	var refusal reason.Reason
	if err := json.Unmarshal(answer, &refusal); err != nil || refusal.IsZero() {
		return err
	}
	return refusal
}

// actOnLocalPeer returns a refusal as its result, because an error would lose its code between nodes.
func (c *Control) actOnLocalPeer(ctx context.Context, action peerAction) (reason.Reason, error) {
	switch p := c.hub.Peer(action.Peer); {
	case p == nil:
		return noSuchPeer(), nil
	case action.Tell != nil:
		p.Tell(action.Blast, *action.Tell)
	case !action.Disconnect.IsZero():
		p.Disconnect(action.Disconnect)
	default:
		err := p.ForceJoin(ctx, string(action.Join))
		if refusal, refused := errors.AsType[reason.Reason](err); refused {
			return refusal, nil
		}
		return reason.Reason{}, err
	}
	return reason.Reason{}, nil
}

func noSuchPeer() reason.Reason { return reason.UnknownPeer.Because("no such peer is connected") }
