package client

import (
	"context"
	"errors"
	"strings"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// tokenRequest is answered by a notice. Its number is not sent, and only has to differ from the protocol's.
const tokenRequest = wire.ListRequest + 1

// A request is in flight until its answer comes, even if its caller has given up.
type request struct {
	kind  wire.Request
	frame wire.Frame
	// channel is the one to leave, or to join again.
	channel *Channel
	// leaveID is the channel to leave, as the request was last written.
	leaveID     uint16
	flags       JoinFlag
	name, token string
	answer      chan answer
	// written is the request's place in the outbox's order, while it awaits an answer on the present connection.
	written *outgoing
}

type answer struct {
	value any
	err   error
}

func (r *request) outgoing() *outgoing {
	o := &outgoing{kind: requestFrame, frame: r.frame, request: r}
	if r.kind == wire.LeaveRequest {
		o.channel = r.channel
	}
	return o
}

// roundTrip sends a request once no other is in flight, and waits for the answer.
func (s *session) roundTrip(ctx context.Context, r *request) (any, error) {
	select {
	case s.requestSlot <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-s.ctx.Done():
		return nil, context.Cause(s.ctx)
	}
	r.answer = make(chan answer, 1)
	s.client.mu.Lock()
	s.pending = r
	s.client.mu.Unlock()
	if err := s.enqueue(ctx, r.outgoing()); err != nil {
		s.client.mu.Lock()
		s.complete(r, nil, err)
		s.client.mu.Unlock()
	}
	select {
	case a := <-r.answer:
		return a.value, a.err
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-s.ctx.Done():
	}
	select {
	case a := <-r.answer: // A refusal may be the last thing that the relay said.
		return a.value, a.err
	default:
		return nil, context.Cause(s.ctx)
	}
}

// pendingRequest returns the request in flight if it is of this kind and has been written, or else nil.
// It needs client.mu.
func (s *session) pendingRequest(kind wire.Request) *request {
	if s.pending == nil || s.pending.kind != kind || s.pending.written == nil {
		return nil
	}
	return s.pending
}

// complete answers r, if it is the request in flight. It needs client.mu.
func (s *session) complete(r *request, value any, err error) {
	if r == nil || r != s.pending {
		return
	}
	s.pending = nil
	r.answer <- answer{value, err}
	<-s.requestSlot
}

func (s *session) setName(ctx context.Context, name string) error {
	_, err := s.roundTrip(ctx, &request{kind: wire.NameRequest, frame: wire.SetName(name)})
	return wrapf(err, "set name %q", name)
}

// join seats the client in a new Channel, or in again if that is not nil.
// If the token has expired, it gets a new one and tries once more.
func (s *session) join(ctx context.Context, name string, flags JoinFlag, again *Channel) (*Channel, error) {
	try := func() (any, error) {
		return s.roundTrip(ctx, &request{kind: wire.JoinRequest, frame: wire.Join(name, uint8(flags)), name: name, flags: flags, channel: again})
	}
	joined, err := try()
	if codeOf(err) == "token_expired" && s.client.options.TokenFunc != nil {
		err = s.renewToken(ctx)
		if err == nil {
			joined, err = try()
		}
	}
	if err != nil {
		return nil, wrapf(err, "join %q", name)
	}
	ch, _ := joined.(*Channel) // It is nil after undoJoin.
	return ch, nil
}

// leave asks to leave a channel. If the session is lost, it returns only
// once the client has let go of it.
func (s *session) leave(ctx context.Context, ch *Channel) error {
	_, err := s.roundTrip(ctx, &request{kind: wire.LeaveRequest, frame: wire.Leave(ch.ID()), channel: ch})
	if !errors.Is(err, ErrDisconnected) {
		return err
	}
	select {
	case <-s.detached:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// undoJoin turns the join in flight into a leave. The request keeps its slot,
// so that no later join of the same channel overtakes the leave. It needs client.mu.
func (s *session) undoJoin(r *request, id uint16) {
	r.kind = wire.LeaveRequest
	r.leaveID = id
	s.conn.sendControl(wire.Leave(id))
}

// isUndo reports whether undoJoin made the request. It needs client.mu.
func (r *request) isUndo() bool { return r.kind == wire.LeaveRequest && r.channel.left }

// pendingJoin returns the join that a joined message answers, or nil. It needs client.mu.
func (s *session) pendingJoin(name string) *request {
	// While resuming, the relay may show a seat before the join is repeated.
	if r := s.pending; r != nil && r.kind == wire.JoinRequest && (r.written != nil || strings.EqualFold(r.name, name)) {
		return r
	}
	return nil
}

// pendingLeave returns the channel that the request in flight is to leave, or nil. It needs client.mu.
func (s *session) pendingLeave() *Channel {
	if r := s.pending; r != nil && r.kind == wire.LeaveRequest && !r.channel.left {
		return r.channel
	}
	return nil
}
