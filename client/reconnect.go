package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	firstPause, longestPause = 100 * time.Millisecond, 5 * time.Second
	// rejoinPatience outlasts the time for which a lost connection keeps its name and seats:
	// at worst the relay's default idle timeout, less the client's silence timeout.
	rejoinPatience = 45 * time.Second
)

// supervise runs the client's sessions, one after another, and then ends it.
func (c *Client) supervise(s *session) {
	defer close(c.done)
	defer close(c.events)
	r := reconnector{client: c}
	for {
		began := time.Now()
		err := s.wait()
		c.unseat()
		if c.options.ReconnectFor == 0 || isFinal(err) {
			c.end(err)
			return
		}
		s.update(func() Event { return Disconnected{Err: err} })
		if time.Since(began) > longestPause {
			r.attempts = 0 // Otherwise a relay that keeps dropping the client gets ever longer pauses.
		}
		if s, err = r.reconnect(); err != nil {
			c.end(err)
			return
		}
		s.restore(c.endpoints[r.turn].given)
	}
}

// isFinal reports whether coming back would be futile or unwelcome.
func isFinal(err error) bool {
	why, _ := errors.AsType[Reason](err)
	switch why.Code {
	case "evicted", "denied", "address_denied":
		return true
	}
	return errors.Is(err, ErrClosed) || strings.HasPrefix(why.Code, "token_")
}

// unseat detaches the client from a session that has ended.
func (c *Client) unseat() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.session = nil
	for _, ch := range c.channels {
		ch.session, ch.master, ch.peers = nil, false, roster{}
	}
}

// unseatedChannel returns the channel of this name that waits to be joined again, or nil. It needs mu.
func (c *Client) unseatedChannel(name string) *Channel {
	for _, ch := range c.channels {
		if ch.session == nil && ch.name == name {
			return ch
		}
	}
	return nil
}

type reconnector struct {
	client *Client
	// turn is the index of the endpoint last tried.
	turn, attempts int
}

func (r *reconnector) reconnect() (*session, error) {
	c := r.client
	ctx, cancel := context.WithTimeout(c.alive, c.options.ReconnectFor)
	defer cancel()
	last := context.DeadlineExceeded
	for sleep(ctx, pause(r.attempts/len(c.endpoints), rand.Float64())) {
		r.attempts++
		r.turn = (r.turn + 1) % len(c.endpoints)
		s, err := c.connect(ctx, c.endpoints[r.turn])
		if err == nil {
			return s, nil
		}
		if isFinal(err) {
			return nil, fmt.Errorf("%w: %w", ErrDisconnected, err)
		}
		last = err
	}
	return nil, fmt.Errorf("%w: gave up after %s: %w", ErrDisconnected, c.options.ReconnectFor, last)
}

func (s *session) restore(addr string) {
	s.workers.Go(func() {
		if s.rejoin() {
			s.update(func() Event { return Reconnected{Addr: addr} })
		}
	})
}

// rejoin restores the channels, and reports whether the session lasted until it had.
func (s *session) rejoin() bool {
	c := s.client
	deadline := time.Now().Add(min(rejoinPatience, c.options.ReconnectFor))
	for round := 0; ; round++ {
		lastRound, settled := !time.Now().Before(deadline), true
		for _, ch := range c.Channels() {
			settled = s.rejoinChannel(ch, lastRound) && settled
		}
		if settled || !sleep(s.alive, min(pause(round, rand.Float64()), time.Second)) {
			return settled
		}
	}
}

// rejoinChannel reports whether the channel is now either joined or given up.
func (s *session) rejoinChannel(ch *Channel, lastRound bool) bool {
	c := s.client
	waiting := func() bool { return ch.session == nil && !ch.left }
	if !locked(c, waiting) {
		return true
	}
	_, err := s.join(c.alive, ch.Name(), ch.flags, ch)
	why, refused := errors.AsType[Reason](err)
	if !refused || errors.Is(err, ErrDisconnected) || !lastRound && mayPass(why) {
		return !locked(c, waiting)
	}
	s.update(func() Event {
		if !waiting() {
			return nil
		}
		return ch.forget(why)
	})
	return true
}

// mayPass reports whether a refusal could be due to the client's own earlier connection, or to a node's trouble.
func mayPass(why Reason) bool {
	switch why.Code {
	case "", "name_taken", "id_taken", "channel_full", "not_ready":
		return true
	}
	return false
}

// pause doubles with each round. Chance, from 0 to 1, spreads out the clients of one node.
func pause(round int, chance float64) time.Duration {
	longest := min(firstPause<<min(round, 16), longestPause)
	return longest/2 + time.Duration(chance*float64(longest/2))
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
