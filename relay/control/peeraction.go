package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	peerActionService = "control.peer"
	// The pause before an action is tried again doubles from the first to the longest.
	firstPause, longestPause = 10 * time.Millisecond, 320 * time.Millisecond
	// evictionPatience is how long a session's own node has to end it.
	evictionPatience = time.Second
)

// A peerAction is what only the peer's own node can do. It has one of Tell, Disconnect and Join.
type peerAction struct {
	// Peer is the peer's identity.
	Peer       channel.PeerKey
	Tell       *relay.Message `json:",omitempty"`
	Blast      bool           `json:",omitempty"`
	Disconnect reason.Reason  `json:",omitzero"`
	// Join is bytes, as JSON would alter a name that is not UTF-8.
	Join []byte `json:",omitempty"`
}

// evict prefers the peer's own node, which reports the end after the peer's other events.
// A session that is away, or on a silent node, is ended from here, or it would resume elsewhere.
func (c *Control) evict(ctx context.Context, peer channel.PeerKey, why reason.Reason) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outcome := make(chan error, 1)
	go func() { outcome <- c.actOnPeer(ctx, peerAction{Peer: peer, Disconnect: why}) }()
	select {
	case err := <-outcome:
		if err == nil || c.hub.EndSession(peer, why) {
			return nil
		}
		return err
	case <-time.After(evictionPatience):
		if c.hub.EndSession(peer, why) {
			return nil
		}
		return <-outcome
	}
}

// actOnPeer follows a peer that moves. It repeats only refused actions, so none takes effect twice.
func (c *Control) actOnPeer(ctx context.Context, action peerAction) error {
	ctx, cancel := context.WithTimeout(ctx, actionTimeout)
	defer cancel()
	pause := firstPause
	for attempt := 1; ; attempt++ {
		err := c.askPeersNode(ctx, action)
		if err == nil || !mayBeMoving(reason.Of(err, "").Code, attempt) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		pause = min(2*pause, longestPause)
	}
}

// mayBeMoving reports whether a refusal may be due to a move alone. Between its two
// connections a peer can seem away or unknown for an instant, so those get a second look.
func mayBeMoving(refusal reason.Code, attempt int) bool {
	return refusal == reason.Moved || attempt == 1 && (refusal == reason.PeerAway || refusal == reason.UnknownPeer)
}

func (c *Control) askPeersNode(ctx context.Context, action peerAction) error {
	node, away := c.hub.Locate(action.Peer)
	if away {
		return peerAway()
	}
	if !c.network.Reaches(node) {
		return noSuchPeer()
	}
	request, err := json.Marshal(action)
	if err != nil {
		return err
	}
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
	// A resumable peer would survive the end of its connection alone, if it was moving.
	if !action.Disconnect.IsZero() && c.hub.EndSession(action.Peer, action.Disconnect) {
		return reason.Reason{}, nil
	}
	switch p := c.hub.Peer(action.Peer); {
	case p == nil:
		return c.whyNotHere(action.Peer), nil
	case action.Tell != nil:
		p.Tell(action.Blast, *action.Tell)
	case !action.Disconnect.IsZero():
		p.Disconnect(action.Disconnect)
	default:
		return c.joinLocalPeer(ctx, p, action)
	}
	return reason.Reason{}, nil
}

func (c *Control) joinLocalPeer(ctx context.Context, p *relay.Peer, action peerAction) (reason.Reason, error) {
	err := p.ForceJoin(ctx, string(action.Join))
	refusal, refused := errors.AsType[reason.Reason](err)
	switch {
	case !refused:
		return reason.Reason{}, err
	case refusal.Code == reason.UnknownPeer: // its connection has just ended
		return c.whyNotHere(action.Peer), nil
	}
	return refusal, nil
}

// whyNotHere explains a peer that has no connection to this node.
func (c *Control) whyNotHere(peer channel.PeerKey) reason.Reason {
	node, away := c.hub.Locate(peer)
	self := c.network.ID()
	switch {
	case away:
		return peerAway()
	case node == self && cluster.NodeID(peer.Node()) == self:
		return noSuchPeer()
	}
	// For a session that has ended, the caller is led to its first node, which answers as above.
	return reason.Moved.Because("the peer has moved to another node")
}

func noSuchPeer() reason.Reason { return reason.UnknownPeer.Because("no such peer is connected") }

func peerAway() reason.Reason {
	return reason.PeerAway.Because("the peer has no connection at the moment, and may resume")
}
