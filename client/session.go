package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	outboxFrames = 256
	maxOwedPongs = 16
	// closeTimeout bounds the wait for the relay to take what was sent before Close.
	closeTimeout = 3 * time.Second
)

// A session is one connection to the relay. A client that reconnects has several in turn.
type session struct {
	client *Client
	link   link
	udp    atomic.Pointer[udpSocket]
	outbox chan wire.Frame
	// pongs bypass the outbox, so that the reader never waits for the writer.
	pongs chan struct{}
	// followUp bypasses it too, with the second frame of the request in flight.
	followUp chan wire.Frame
	// requestSlot is held from a request until its answer.
	requestSlot chan struct{}
	watchdog    watchdog
	// ctx ends, with the cause, when the reader stops or the watchdog expires.
	ctx     context.Context
	workers sync.WaitGroup
	// abandoned is closed if the handshake fails.
	abandoned chan struct{}
	// detached is closed once no channel refers to the session.
	detached chan struct{}

	// Under client.mu.
	id      uint16
	seats   map[uint16]*Channel
	pending *request

	// Only the reader uses these: why the next denial or leave happens, and why the relay is about to close.
	noticeReason, disconnectReason Reason
}

func (c *Client) newSession(l link) *session {
	ctx, cancel := context.WithCancelCause(context.Background())
	s := &session{
		client: c, link: l, ctx: ctx,
		abandoned:   make(chan struct{}),
		detached:    make(chan struct{}),
		followUp:    make(chan wire.Frame, 1),
		outbox:      make(chan wire.Frame, outboxFrames),
		pongs:       make(chan struct{}, maxOwedPongs),
		requestSlot: make(chan struct{}, 1),
		seats:       map[uint16]*Channel{},
	}
	s.watchdog.wanted = make(chan struct{}, 1)
	s.workers.Go(s.writeLoop)
	s.workers.Go(func() {
		timeout := c.options.SilenceTimeout
		if s.watchdog.expired(ctx, timeout) {
			cancel(fmt.Errorf("%w: %w for %s", ErrDisconnected, ErrSilent, timeout))
			l.abort()
		}
	})
	s.workers.Go(func() {
		cancel(s.endError(s.readLoop()))
		l.abort()
	})
	return s
}

func (s *session) readLoop() error {
	for {
		f, err := s.link.read()
		if err != nil {
			return err
		}
		decoded, err := wire.Decode(f)
		if err != nil {
			return err
		}
		s.watchdog.busy.Store(true)
		s.receive(decoded)
		s.watchdog.heard.Store(true)
		s.watchdog.busy.Store(false)
	}
}

func (s *session) update(change func() Event) { s.client.update(s.abandoned, change) }

func (s *session) endError(err error) error {
	switch {
	case errors.Is(context.Cause(s.client.ctx), ErrClosed):
		return ErrClosed
	case s.disconnectReason != Reason{}:
		err = s.disconnectReason
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: it closed the connection", ErrDisconnected)
	}
	return fmt.Errorf("%w: %w", ErrDisconnected, err)
}

// writeLoop does not report a failed write. The reader fails too, after it has read why the relay closed.
func (s *session) writeLoop() {
	for err := error(nil); err == nil; {
		select {
		case f := <-s.outbox:
			err = s.link.write(f)
			if err == nil && s.watchdog.probeIsDue(f) {
				err = s.link.write(s.watchdog.nextProbe())
			}
		case <-s.watchdog.wanted:
			err = s.link.write(s.watchdog.nextProbe())
		case f := <-s.followUp:
			err = s.link.write(f)
		case <-s.pongs:
			err = s.link.write(wire.Pong())
		case <-s.client.ctx.Done():
			s.drainOutbox()
			return
		case <-s.ctx.Done():
			return
		}
		if err == nil && len(s.outbox) == 0 {
			err = s.link.flush()
		}
	}
}

func (s *session) drainOutbox() {
	defer s.link.finish()
	for range len(s.outbox) {
		if s.link.write(<-s.outbox) != nil {
			return
		}
	}
	_ = s.link.flush()
}

// enqueue waits while the outbox is full.
func (s *session) enqueue(ctx context.Context, f wire.Frame) error {
	if err := s.checkOpen(ctx); err != nil {
		return err
	}
	select {
	case s.outbox <- f:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	}
}

func (s *session) checkOpen(ctx context.Context) error {
	if err := context.Cause(s.client.ctx); err != nil {
		return err
	}
	if err := context.Cause(s.ctx); err != nil {
		return err
	}
	return ctx.Err()
}

func (s *session) send(ctx context.Context, route wire.Route, m Message) error {
	if err := m.validate(s.client.options.MaxMessageBytes); err != nil {
		return err
	}
	return s.enqueue(ctx, m.frame(route))
}

// blast never waits: it drops the message instead.
func (s *session) blast(route wire.Route, m Message) error {
	if err := m.validate(min(maxBlastBytes, s.client.options.MaxMessageBytes)); err != nil {
		return err
	}
	if err := s.checkOpen(context.Background()); err != nil {
		return err
	}
	f := m.frame(route)
	if udp := s.udp.Load(); udp != nil {
		return udp.send(f)
	}
	f.Blast = true
	select {
	case s.outbox <- f:
	default:
	}
	return nil
}

// wait returns why the session ended, once all its goroutines have.
func (s *session) wait() error {
	select {
	case <-s.ctx.Done():
	case <-s.client.ctx.Done():
		defer time.AfterFunc(closeTimeout, s.link.abort).Stop()
	}
	s.workers.Wait()
	return context.Cause(s.ctx)
}

// detach unseats the client from a session that has ended. It needs client.mu.
func (s *session) detach() {
	s.client.session = nil
	for _, ch := range s.client.channels {
		ch.unseat()
	}
	close(s.detached)
}
