package client

import "time"

const (
	// clockSamples are taken in a row. The one with the shortest round trip counts.
	clockSamples = 3
	// clockMaxAge is how long an estimate serves before Now asks for another.
	clockMaxAge = time.Minute
)

// Now returns the cluster's time, without waiting. It never runs backwards: if the
// client moves to a node whose clock is behind, it stands still until that one has caught up.
//
// The first result is late by the relay's delay. From then on the client measures that
// delay in the background, for as long as Now is called. Now fails only with
// [ErrUnsupported], if no relay has told this client its time.
func (c *Client) Now() (time.Time, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	local := time.Now()
	if c.clock.readAt.IsZero() {
		return time.Time{}, ErrUnsupported
	}
	if s := c.session; s != nil && s.takesChannelRequests && s.isLive() && s.conn.sampling.isDue(local) {
		s.conn.sampling = sampling{startedAt: local}
		s.conn.askTime()
	}
	return c.clock.now(local), nil
}

// A clock estimates the cluster's time. It runs on the monotonic clock, so setting the local one does not move it.
type clock struct {
	// reading was the cluster's time at readAt.
	reading, readAt time.Time
	// measured is set once a reading has allowed for the delay.
	measured bool
	latest   time.Time
}

func (c *clock) now(local time.Time) time.Time {
	if estimate := c.reading.Add(local.Sub(c.readAt)); estimate.After(c.latest) {
		c.latest = estimate
	}
	return c.latest
}

// takeHello ignores the time if the clock has a better one.
func (c *clock) takeHello(millis int64, local time.Time) {
	if !c.measured {
		c.reading, c.readAt = time.UnixMilli(millis), local
	}
}

// takeSample assumes that the way there took as long as the way back.
func (c *clock) takeSample(millis int64, roundTrip time.Duration, local time.Time) {
	c.reading, c.readAt = time.UnixMilli(millis).Add(roundTrip/2), local
	c.measured = true
}

// A sampling is a connection's latest row of time requests.
type sampling struct {
	startedAt, askedAt time.Time
	// id is that of the request in flight, or 0.
	id       uint64
	answers  int
	shortest time.Duration
}

func (s *sampling) isDue(local time.Time) bool {
	return s.startedAt.IsZero() || local.Sub(s.startedAt) >= clockMaxAge
}

// askTime bypasses the outbox, where waiting would count as delay. It needs client.mu.
func (c *connection) askTime() {
	c.sampling.id, c.sampling.askedAt = c.session.client.nextRequestID(), time.Now()
	c.sendControl(relayRequest(map[string]any{"request": "time", "id": c.sampling.id}))
}

// applyTime takes the answer to askTime. It needs client.mu.
func (c *connection) applyTime(n notice) {
	s, local := &c.sampling, time.Now()
	s.id = 0
	if n.Code != "" {
		return
	}
	if roundTrip := local.Sub(s.askedAt); s.answers == 0 || roundTrip < s.shortest {
		s.shortest = roundTrip
		c.session.client.clock.takeSample(n.Time, roundTrip, local)
	}
	s.answers++
	if s.answers < clockSamples {
		c.askTime()
	}
}
