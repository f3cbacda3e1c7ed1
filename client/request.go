package client

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// These requests are answered by a notice. Their numbers are not sent, and only have to differ from the protocol's.
const (
	tokenRequest = wire.ListRequest + 1 + iota
	pageRequest
)

// maxRequestBytes is the relay's limit for a request in JSON.
const maxRequestBytes = 128 << 10

// A request is in flight until its answer comes, even if its caller has given up.
type request struct {
	kind  wire.Request
	frame wire.Frame
	// id is set for a request in JSON.
	id uint64
	// channel is the one to leave, or to join again.
	channel *Channel
	// leaveID is the channel to leave, as the request was last written.
	leaveID     uint16
	options     joinOptions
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

func (c *Client) nextRequestID() uint64 { return c.lastRequestID.Add(1) }

// applyHello learns that the relay takes the channel requests. It needs client.mu.
func (s *session) applyHello(n notice) {
	s.takesChannelRequests = true
	s.client.clock.takeHello(n.Time, time.Now())
}

// checkChannelRequests fails for a relay that would take such a request for a token.
func (s *session) checkChannelRequests() error {
	if !locked(s.client, func() bool { return s.takesChannelRequests }) {
		return ErrUnsupported
	}
	return nil
}

// checkChannelRequest also fails for a request that is too long for the relay to find its id.
func (s *session) checkChannelRequest(f wire.Frame) error {
	if size := len(f.Body) - 1; size > maxRequestBytes { // The subchannel does not count.
		return invalidRequest("a request of %d bytes is over the limit of %d", size, maxRequestBytes)
	}
	return s.checkChannelRequests()
}

// applyAnswer passes an answer to whatever has its id. It needs client.mu.
func (s *session) applyAnswer(n notice) {
	var refusal error
	if n.Code != "" {
		refusal = n.reason()
	}
	switch r := s.pending; {
	case n.ID == 0:
	case s.commands[n.ID] != nil:
		s.commands[n.ID].finish(refusal)
	case n.ID == s.conn.sampling.id:
		s.conn.applyTime(n)
	case r == nil || r.id != n.ID:
	case refusal != nil:
		s.complete(r, nil, refusal)
	case r.kind == pageRequest:
		s.complete(r, Page{Channels: n.Channels, Next: n.Next}, nil)
	}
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

// pendingJoin returns the join that a joined message answers, or nil. The id is from its state notice. It needs client.mu.
func (s *session) pendingJoin(name string, id uint64) *request {
	r := s.pending
	if r == nil || r.kind != wire.JoinRequest {
		return nil
	}
	// While resuming, the relay may show a seat before the join is repeated.
	if r.written == nil && strings.EqualFold(r.name, name) || r.id == id && (id != 0 || r.written != nil) {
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
