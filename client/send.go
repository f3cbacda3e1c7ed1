package client

import (
	"context"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// send queues a reliable message. The channel is nil for one to the server.
func (s *session) send(ctx context.Context, ch *Channel, route wire.Route, m Message) error {
	if err := m.validate(s.client.options.MaxMessageBytes); err != nil {
		return err
	}
	return s.enqueue(ctx, &outgoing{kind: messageFrame, frame: m.frame(route), channel: ch})
}

// enqueue waits while the outbox is full.
func (s *session) enqueue(ctx context.Context, o *outgoing) error {
	for {
		freed, err := s.tryEnqueue(ctx, o)
		if freed == nil {
			return err
		}
		select {
		case <-freed:
		case <-ctx.Done():
		case <-s.ctx.Done():
		case <-s.client.ctx.Done():
		}
	}
}

// tryEnqueue returns what to wait for if the outbox is full.
func (s *session) tryEnqueue(ctx context.Context, o *outgoing) (freed <-chan struct{}, err error) {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	if err := s.checkOpen(ctx); err != nil {
		return nil, err
	}
	if o.channel != nil && o.channel.left {
		return nil, ErrLeft
	}
	if s.outbox.isFull(s.isLive()) {
		return s.outbox.whenFreed(), nil
	}
	s.push(o)
	return nil, nil
}

// push needs client.mu.
func (s *session) push(o *outgoing) {
	s.outbox.push(o)
	if s.conn != nil {
		signal(s.conn.wake)
	}
}

// blast never waits: it drops the message instead.
func (s *session) blast(ch *Channel, route wire.Route, m Message) error {
	if err := m.validate(min(maxBlastBytes-route.RecipientBytes(), s.client.options.MaxMessageBytes)); err != nil {
		return err
	}
	if err := s.checkOpen(context.Background()); err != nil {
		return err
	}
	if udp, f := s.routeBlast(ch, m.frame(route)); udp != nil {
		return udp.blast(f)
	}
	return nil
}

// routeBlast returns the socket and frame for a datagram. Without UDP it queues the blast, if there is room.
func (s *session) routeBlast(ch *Channel, f wire.Frame) (*udpSocket, wire.Frame) {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	if !s.isLive() || ch != nil && ch.left {
		return nil, f
	}
	if ch != nil {
		f = f.WithChannel(ch.id)
	}
	udp := s.conn.udp.Load()
	if udp != nil {
		s.conn.watchdog.spoke.Store(true)
	}
	if udp == nil && !s.outbox.isFull(true) {
		s.push(&outgoing{kind: blastFrame, frame: f, channel: ch})
	}
	return udp, f
}

// takeFrame returns the outbox's next frame as it is written now, and counts it as sent. It needs client.mu.
func (s *session) takeFrame() (wire.Frame, bool) {
	o := s.outbox.take()
	for o != nil && o.isSettled(s.pending) {
		o = s.outbox.take()
	}
	if o == nil {
		return wire.Frame{}, false
	}
	f, ch := o.frame, o.channel
	if o.command != nil {
		f = o.command.frame(ch.id)
	} else if ch != nil {
		f = f.WithChannel(ch.id)
	}
	switch o.kind {
	case blastFrame:
		f.Blast = s.conn.blastBit.Load() || s.endpoint.WebSocket
	case requestFrame:
		o.request.written = o
		if ch != nil {
			o.request.leaveID = ch.id
		}
	case messageFrame, commandFrame, kickFrame:
		if ch != nil && s.hasTicket() && ch.position.seat != "" {
			s.outbox.keep(o)
		}
	case otherFrame:
	}
	return f, true
}
