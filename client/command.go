package client

import (
	"context"
	"maps"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// Set writes the channel's properties, all or none. A nil value deletes its key.
//
// Like [Channel.SetMine], [Channel.Lock], [Channel.Unlock] and [Channel.MakeMaster], it keeps its place
// among the client's messages, and takes effect once even if the session resumes meanwhile. It returns
// when the relay has answered, and the channel's methods then show the change. The outcome
// is unknown if ctx ends first, or after [ErrDisconnected], [ErrLeft] or [ErrUnanswered].
func (ch *Channel) Set(ctx context.Context, changes Values, expect ...Expect) error {
	return wrapf(ch.write(ctx, "set", changes, expect), "set properties of %q", ch.Name())
}

// SetMine is [Channel.Set] for this client's own properties, which go when it leaves.
func (ch *Channel) SetMine(ctx context.Context, changes Values, expect ...Expect) error {
	return wrapf(ch.write(ctx, "set-mine", changes, expect), "set own properties in %q", ch.Name())
}

// Lock makes the channel refuse further joins, and keeps it out of quick matches. Only the master may.
func (ch *Channel) Lock(ctx context.Context) error {
	return wrapf(ch.command(ctx, commandFields{Request: "lock"}), "lock %q", ch.Name())
}

// Unlock undoes [Channel.Lock].
func (ch *Channel) Unlock(ctx context.Context) error {
	return wrapf(ch.command(ctx, commandFields{Request: "unlock"}), "unlock %q", ch.Name())
}

// MakeMaster hands the master's role to a member. Only the master may.
func (ch *Channel) MakeMaster(ctx context.Context, peer uint16) error {
	return wrapf(ch.command(ctx, commandFields{Request: "make-master", Peer: &peer}), "make %d the master of %q", peer, ch.Name())
}

// A command is a request that changes a channel. It travels in the outbox like a reliable message.
type command struct {
	fields  commandFields
	channel *Channel
	// answer has room for the one result. The rest is under client.mu.
	answer   chan error
	answered bool
	// taken is set once the relay has confirmed that it has the command.
	taken bool
}

type commandFields struct {
	Request string     `json:"request"`
	ID      uint64     `json:"id"`
	Channel uint16     `json:"channel"`
	Peer    *uint16    `json:"peer,omitzero"`
	Changes Properties `json:"changes,omitzero"`
	Expect  Properties `json:"expect,omitempty"`
}

// frame returns the command for the id that its channel has on a connection.
func (c *command) frame(channel uint16) wire.Frame {
	fields := c.fields
	fields.Channel = channel
	return relayRequest(fields)
}

func (ch *Channel) write(ctx context.Context, request string, changes Values, expect []Expect) (err error) {
	expected := Values{}
	for _, each := range expect {
		maps.Copy(expected, each)
	}
	fields := commandFields{Request: request}
	fields.Changes, err = changes.encode()
	if err != nil {
		return err
	}
	fields.Expect, err = expected.encode()
	if err != nil {
		return err
	}
	return ch.command(ctx, fields)
}

func (ch *Channel) command(ctx context.Context, fields commandFields) error {
	s, _, err := ch.seat()
	if err != nil {
		return err
	}
	o := ch.newCommand(fields)
	if err := s.checkChannelRequest(o.frame); err != nil {
		return err
	}
	defer s.track(o.command)()
	if err := s.enqueue(ctx, o); err != nil {
		return err
	}
	select {
	case err := <-o.command.answer:
		return err
	case <-ctx.Done():
		return ctx.Err()
	case <-s.ctx.Done():
	}
	select {
	case err := <-o.command.answer: // It may be the last thing that the relay said.
		return err
	default:
		return context.Cause(s.ctx)
	}
}

// newCommand's frame has the longest channel id, so that its size holds on any connection.
func (ch *Channel) newCommand(fields commandFields) *outgoing {
	fields.ID = ch.client.nextRequestID()
	c := &command{fields: fields, channel: ch, answer: make(chan error, 1)}
	return &outgoing{kind: commandFrame, frame: c.frame(noID), channel: ch, command: c}
}

// track lets the command's answer find it, until the returned function is called.
func (s *session) track(c *command) (stop func()) {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	s.commands[c.fields.ID] = c
	return func() {
		s.client.mu.Lock()
		defer s.client.mu.Unlock()
		delete(s.commands, c.fields.ID)
	}
}

// The rest of this file needs client.mu.

// finish gives the command its result, unless it has one.
func (c *command) finish(err error) {
	if !c.answered {
		c.answered = true
		c.answer <- err
	}
}

// failCommands ends the commands to a channel that the client has left.
func (s *session) failCommands(ch *Channel) {
	for _, c := range s.commands {
		if c.channel == ch {
			c.finish(ErrLeft)
		}
	}
}

// failTakenCommands ends the commands that the relay took before a resume: their answers have come, or never will.
func (s *session) failTakenCommands() {
	for _, c := range s.commands {
		if c.taken {
			c.finish(ErrUnanswered)
		}
	}
}

// restoreMine writes back the player's own properties, which a split of the cluster has taken
// from the relay. The write goes first, because all that the outbox holds is newer.
func (ch *Channel) restoreMine(wanted snapshot) {
	if changes := difference(ch.state.mine.clone(), wanted.clone()); len(changes) > 0 {
		ch.session.outbox.requeue(ch.newCommand(commandFields{Request: "set-mine", Changes: changes}))
	}
}
