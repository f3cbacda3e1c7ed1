package main

import (
	"context"
	"encoding/json"
	"fmt"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
)

const maxStep, finishLine = 3, 10

// A referee keeps each runner's position among the match's properties, under the runner's id.
// So the players see the race, and any other referee can take over.
type referee struct {
	relay    backendv1.BackendServiceClient
	channels backendv1.ChannelServiceClient
}

func (r *referee) handle(ctx context.Context, event *backendv1.Event) error {
	if joined := event.GetJoined(); joined != nil {
		return r.lockIfFull(ctx, joined.GetChannel())
	}
	move := event.GetChannelMessage()
	step, isStep := move.GetMessage().GetPayload().(*backendv1.Message_Number)
	// A blast has no place in the channel's order, so it cannot decide a race.
	if !isStep || move.GetPeer() == nil || move.GetMessage().GetBlast() {
		return nil
	}
	match, runner := move.GetChannel(), move.GetPeer()
	if step.Number < 1 || step.Number > maxStep {
		_, err := r.relay.Kick(ctx, &backendv1.KickRequest{Channel: match, Peer: runner.GetKey(), Reason: "a step is 1 to 3"})
		return err
	}
	position, err := r.advance(ctx, match, fmt.Sprint(runner.GetId()), step.Number)
	if err != nil || position < finishLine {
		return err
	}
	result := &backendv1.Message{Payload: &backendv1.Message_Text{Text: runner.GetName() + " wins"}}
	if _, err := r.relay.Send(ctx, &backendv1.SendRequest{To: &backendv1.SendRequest_Channel{Channel: match}, Message: result}); err != nil {
		return err
	}
	_, err = r.relay.CloseChannel(ctx, &backendv1.CloseChannelRequest{Channel: match, Reason: "the match is over"})
	return err
}

// lockIfFull keeps a player who is kicked from coming back.
func (r *referee) lockIfFull(ctx context.Context, match string) error {
	state, err := r.channels.GetChannel(ctx, &backendv1.GetChannelRequest{Channel: match})
	if err == nil && len(state.GetMembers()) == playersPerMatch {
		_, err = r.channels.SetLocked(ctx, &backendv1.SetLockedRequest{Channel: match, Locked: true})
	}
	return err
}

func (r *referee) advance(ctx context.Context, match, runner string, step int32) (position int32, err error) {
	state, err := r.channels.GetChannel(ctx, &backendv1.GetChannelRequest{Channel: match})
	if err != nil {
		return 0, err
	}
	var positions map[string]int32
	if err := json.Unmarshal([]byte(state.GetProperties()), &positions); err != nil {
		return 0, err
	}
	// While a match changes referees, two may write. With Expect, neither undoes the other's write.
	expected := "null"
	if before, started := positions[runner]; started {
		expected = fmt.Sprint(before)
	}
	position = positions[runner] + step
	_, err = r.channels.SetProperties(ctx, &backendv1.SetPropertiesRequest{
		Channel: match, Changes: fmt.Sprintf(`{%q:%d}`, runner, position), Expect: fmt.Sprintf(`{%q:%s}`, runner, expected),
	})
	return position, err
}
