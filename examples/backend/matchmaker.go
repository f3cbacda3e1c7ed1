package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

const (
	matchPrefix     = "match-"
	playersPerMatch = 2
	// invitationSeconds is how long a token is good, and how long its channel waits.
	invitationSeconds = 60
)

// An invitation is what a matched player is sent.
type invitation struct {
	Channel string `json:"channel"`
	Token   string `json:"token"`
}

type matchmaker struct {
	relay    backendv1.BackendServiceClient
	channels backendv1.ChannelServiceClient
	key      []byte
	waiting  *backendv1.Peer
}

func (m *matchmaker) handle(ctx context.Context, event *backendv1.Event) error {
	// After missed events, the one who waits may have gone unnoticed.
	if event.GetMissed() != nil || event.GetDisconnected() != nil && event.GetDisconnected().GetPeer().GetKey() == m.waiting.GetKey() {
		m.waiting = nil
	}
	request := event.GetServerMessage()
	if request.GetMessage().GetText() != "play" || request.GetPeer().GetKey() == m.waiting.GetKey() {
		return nil
	}
	if m.waiting == nil {
		m.waiting = request.GetPeer()
		return nil
	}
	first, match := m.waiting, matchPrefix+rand.Text()
	m.waiting = nil
	// The rules hold on every node before either player hears of the channel.
	_, err := m.channels.CreateChannel(ctx, &backendv1.CreateChannelRequest{
		Channel: match, WaitSeconds: invitationSeconds, Properties: fmt.Sprintf(`{"finishLine":%d}`, finishLine),
		Rules: &backendv1.ChannelRules{MaxPeers: playersPerMatch, Master: "none", Writers: "backend", Hidden: true},
	})
	if err != nil {
		return err
	}
	return errors.Join(m.invite(ctx, first, match), m.invite(ctx, request.GetPeer(), match))
}

func (m *matchmaker) invite(ctx context.Context, player *backendv1.Peer, match string) error {
	ticket, err := token.Mint(m.key, channel.Grant{Name: player.GetName(), Channels: []string{match}, Expires: time.Now().Add(invitationSeconds * time.Second)})
	if err != nil {
		return err
	}
	object, err := json.Marshal(invitation{Channel: match, Token: ticket})
	if err != nil {
		return err
	}
	_, err = m.relay.Send(ctx, &backendv1.SendRequest{
		To:      &backendv1.SendRequest_Peer{Peer: player.GetKey()},
		Message: &backendv1.Message{Payload: &backendv1.Message_Object{Object: string(object)}},
	})
	return err
}
