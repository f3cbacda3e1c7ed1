package client

import (
	"context"
	"fmt"
)

// In a very large cluster two sessions can have one id, and a channel takes only one of them.
// The other gets a new id by starting anew.
const (
	// maxNewIDs is how often the client does that for one join, or until it has reconnected.
	maxNewIDs = 3
	// rejoinClashes must come before a rejoin does it, since the client's old connection may hold the id.
	rejoinClashes = 3
)

// joinWithAnyID starts anew if the id is taken and the client has no seat to lose.
func (c *Client) joinWithAnyID(ctx context.Context, fields joinFields) (*Channel, error) {
	for newIDs := 0; ; newIDs++ {
		s, err := c.current()
		if err != nil {
			return nil, err
		}
		ch, err := s.join(ctx, fields, nil)
		if codeOf(err) != "id_taken" || newIDs == maxNewIDs || c.options.ReconnectFor == 0 || len(c.Channels()) > 0 {
			return ch, err
		}
		select {
		case <-s.giveUpID(err):
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-c.ctx.Done():
			return nil, c.Err()
		}
	}
}

// noteRejoinClash counts a rejoin that was refused with id_taken, and reports whether the session ends for it.
func (s *session) noteRejoinClash(refusal error) bool {
	c := s.client
	ends := locked(c, func() bool {
		s.clashes++
		if s.clashes < rejoinClashes || c.newIDs == maxNewIDs {
			return false
		}
		c.newIDs++
		return true
	})
	if ends {
		s.giveUpID(refusal)
	}
	return ends
}

// giveUpID ends the session with a goodbye. The returned channel is closed once the client has reconnected.
func (s *session) giveUpID(refusal error) <-chan struct{} {
	c := s.client
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session != s && c.session != nil { // It has started anew already.
		return s.detached
	}
	s.idRefusal = fmt.Errorf("%w: %w", ErrDisconnected, refusal)
	s.beginClosing()
	return c.reconnected
}

// closingCause returns why the session says goodbye. It takes client.mu.
func (s *session) closingCause() error {
	if refusal := locked(s.client, func() error { return s.idRefusal }); refusal != nil && s.client.Err() == nil {
		return refusal
	}
	return ErrClosed
}

// noteReconnected needs mu.
func (c *Client) noteReconnected() {
	c.newIDs = 0
	close(c.reconnected)
	c.reconnected = make(chan struct{})
}
