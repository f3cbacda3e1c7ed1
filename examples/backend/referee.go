package main

import (
	"context"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
)

const maxStep, finishLine = 3, 10

type runner struct{ match, peer string }

type referee struct {
	relay     backendv1.BackendServiceClient
	positions map[runner]int32
}

func (r *referee) handle(ctx context.Context, event *backendv1.Event) error {
	if left := event.GetLeft(); left != nil {
		delete(r.positions, runner{left.GetChannel(), left.GetPeer().GetKey()})
	}
	move := event.GetChannelMessage()
	step, isStep := move.GetMessage().GetPayload().(*backendv1.Message_Number)
	// A blast has no place in the channel's order, so it cannot decide a race.
	if !isStep || move.GetPeer() == nil || move.GetMessage().GetBlast() {
		return nil
	}
	who := runner{move.GetChannel(), move.GetPeer().GetKey()}
	if step.Number < 1 || step.Number > maxStep {
		_, err := r.relay.Kick(ctx, &backendv1.KickRequest{Channel: who.match, Peer: who.peer, Reason: "a step is 1 to 3"})
		return err
	}
	r.positions[who] += step.Number
	if r.positions[who] < finishLine {
		return nil
	}
	result := &backendv1.Message{Payload: &backendv1.Message_Text{Text: move.GetPeer().GetName() + " wins"}}
	if _, err := r.relay.Send(ctx, &backendv1.SendRequest{To: &backendv1.SendRequest_Channel{Channel: who.match}, Message: result}); err != nil {
		return err
	}
	_, err := r.relay.CloseChannel(ctx, &backendv1.CloseChannelRequest{Channel: who.match, Reason: "the match is over"})
	return err
}
