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
	// farewellTimeout bounds the wait for the relay to take what was sent before Close.
	farewellTimeout = 3 * time.Second
)

// A session is one connection to the relay. A client that reconnects has several in turn.
type session struct {
	client *Client
	link   link
	udp    atomic.Pointer[datagramPath]
	outbox chan wire.Frame
	// pongs bypass the outbox, so that the reader never waits for the writer.
	pongs chan struct{}
	// turn is held from a request until its answer.
	turn     chan struct{}
	watchdog watchdog
	// alive ends, with the cause, when the reader or the watchdog has.
	alive   context.Context
	workers sync.WaitGroup
	// abandoned is closed if the handshake fails.
	abandoned chan struct{}

	// Under client.mu.
	id      uint16
	seats   map[uint16]*Channel
	pending *request

	// The reader's own.
	explanation, farewell Reason
}

func (c *Client) newSession(l link) *session {
	alive, end := context.WithCancelCause(context.Background())
	s := &session{
		client: c, link: l, alive: alive, abandoned: make(chan struct{}),
		outbox: make(chan wire.Frame, outboxFrames),
		pongs:  make(chan struct{}, maxOwedPongs),
		turn:   make(chan struct{}, 1),
		seats:  map[uint16]*Channel{},
	}
	s.watchdog.wanted = make(chan struct{}, 1)
	s.workers.Go(s.writeLoop)
	s.workers.Go(func() {
		if timeout := c.options.SilenceTimeout; s.watchdog.expired(alive, timeout) {
			end(fmt.Errorf("%w: %w for %s", ErrDisconnected, ErrSilent, timeout))
			l.abort()
		}
	})
	s.workers.Go(func() {
		end(s.whyEnded(s.readLoop()))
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

func (s *session) whyEnded(err error) error {
	switch {
	case errors.Is(context.Cause(s.client.alive), ErrClosed):
		return ErrClosed
	case s.farewell != Reason{}:
		err = s.farewell
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: it closed the connection", ErrDisconnected)
	}
	return fmt.Errorf("%w: %w", ErrDisconnected, err)
}

// writeLoop leaves a failure for the reader to find, behind the relay's last words.
func (s *session) writeLoop() {
	for err := error(nil); err == nil; {
		select {
		case f := <-s.outbox:
			if err = s.link.write(f); err == nil && s.watchdog.probeIsDue(f) {
				err = s.link.write(s.watchdog.nextProbe())
			}
		case <-s.watchdog.wanted:
			err = s.link.write(s.watchdog.nextProbe())
		case <-s.pongs:
			err = s.link.write(wire.Pong())
		case <-s.client.alive.Done():
			s.writeRest()
			return
		case <-s.alive.Done():
			return
		}
		if err == nil && len(s.outbox) == 0 {
			err = s.link.flush()
		}
	}
}

func (s *session) writeRest() {
	defer s.link.finish()
	for range len(s.outbox) {
		if s.link.write(<-s.outbox) != nil {
			return
		}
	}
	_ = s.link.flush()
}

// enqueue waits for room in the outbox.
func (s *session) enqueue(ctx context.Context, f wire.Frame) error {
	if err := s.unusable(ctx); err != nil {
		return err
	}
	select {
	case s.outbox <- f:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-s.alive.Done():
		return context.Cause(s.alive)
	}
}

func (s *session) unusable(ctx context.Context) error {
	if err := context.Cause(s.client.alive); err != nil {
		return err
	}
	if err := context.Cause(s.alive); err != nil {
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
	if err := s.unusable(context.Background()); err != nil {
		return err
	}
	f := m.frame(route)
	if path := s.udp.Load(); path != nil {
		return path.send(f)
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
	case <-s.alive.Done():
	case <-s.client.alive.Done():
		defer time.AfterFunc(farewellTimeout, s.link.abort).Stop()
	}
	s.workers.Wait()
	return context.Cause(s.alive)
}
