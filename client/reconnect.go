package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
)

// run serves the client's sessions, one after another, and then ends it.
func (c *Client) run(s *session) {
	defer close(c.done)
	defer c.closeEvents()
	r := reconnector{client: c}
	for {
		began := time.Now()
		err := s.wait()
		lostAt, unconfirmed := time.Now(), locked(c, s.outbox.unconfirmed)
		if !s.interruptedAt.IsZero() {
			lostAt = s.interruptedAt
		}
		final := c.options.ReconnectFor == 0 || isFinal(err)
		if final {
			c.cancel(withUnconfirmed(err, unconfirmed))
		}
		s.update(func() Event {
			leaving := s.detach()
			if final {
				return nil
			}
			events := eventList{Disconnected{Err: err, Unconfirmed: unconfirmed}}
			if leaving != nil {
				events = append(events, leaving.forget(Reason{}))
			}
			return events
		})
		if final {
			return
		}
		// A short-lived connection counts as a failed attempt, so that the pauses keep growing.
		if time.Since(began) > retry.MaxPause {
			r.attempts = 0
		}
		r.index = s.endpoint.index
		s, err = r.reconnect(lostAt)
		if err != nil {
			c.cancel(err)
			return
		}
		s.startRejoin(c.endpoints[r.index].given)
	}
}

func withUnconfirmed(err error, messages int) error {
	if messages == 0 {
		return err
	}
	return fmt.Errorf("%w (messages that may not have arrived: %d)", err, messages)
}

// isFinal reports whether the client must not connect again after err.
func isFinal(err error) bool {
	return errors.Is(err, ErrClosed) || !retry.Connect(codeOf(err))
}

// A reconnector tries the client's endpoints in turn.
type reconnector struct {
	client *Client
	// index is that of the endpoint last tried.
	index    int
	attempts int
}

func (r *reconnector) reconnect(lostAt time.Time) (*session, error) {
	c := r.client
	ctx, cancel := context.WithDeadline(c.ctx, lostAt.Add(c.options.ReconnectFor))
	defer cancel()
	var last error
	for sleep(ctx, retry.Pause(r.attempts/len(c.endpoints), rand.Float64())) {
		r.attempts++
		r.index = (r.index + 1) % len(c.endpoints)
		s, err := c.connect(ctx, r.index)
		if err == nil {
			return s, nil
		}
		if isFinal(err) {
			return nil, fmt.Errorf("%w: %w", ErrDisconnected, err)
		}
		// An attempt that the deadline cut short says less than the one before it.
		if last == nil || ctx.Err() == nil {
			last = err
		}
	}
	if last == nil {
		last = context.DeadlineExceeded
	}
	return nil, fmt.Errorf("%w: gave up after %s: %w", ErrDisconnected, c.options.ReconnectFor, last)
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
