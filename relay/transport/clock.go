package transport

import "time"

// Connections tick in tickGroups groups, one after another, so that no tick stalls a loop for long.
const tickGroups = 8

// A clock measures time-outs in ticks. A frozen process misses its ticks, so
// it does not time out its clients when it thaws.
type clock struct {
	interval time.Duration
	// linger is how long a closed connection has to send its backlog and see the client close.
	linger time.Duration
	// hangupTimeout is how long a paused connection may keep unconsumed input after its client has gone.
	hangupTimeout time.Duration
}

func newClock(config Config) clock {
	c := clock{interval: time.Second, linger: 5 * time.Second, hangupTimeout: 10 * time.Second}
	for _, timeout := range []time.Duration{config.HandshakeTimeout, config.IdleTimeout} {
		if timeout > 0 {
			c.interval = max(min(c.interval, timeout/4), 40*time.Millisecond)
		}
	}
	return c
}

// elapsed returns the least time that the ticks can have taken. The first tick may come at once.
func (c clock) elapsed(ticks int32) time.Duration {
	return time.Duration(max(ticks-1, 0)) * c.interval
}

func (c clock) expired(ticks int32, timeout time.Duration) bool {
	return timeout > 0 && c.elapsed(ticks) >= timeout
}

func (s *Server) runTicks() {
	ticker := time.NewTicker(s.clock.interval / tickGroups)
	defer ticker.Stop()
	var due []client
	for group := 0; ; group = (group + 1) % tickGroups {
		select {
		case <-ticker.C:
		case <-s.stopped:
			return
		}
		due = s.admission.appendTickGroup(due[:0], group)
		for _, c := range due {
			if conn, ok := c.(*conn); ok {
				conn.post(eventTick)
			}
		}
		clear(due)
	}
}
