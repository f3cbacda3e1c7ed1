package messenger

import (
	"testing"
	"time"
)

func TestHeartbeatTimer(t *testing.T) {
	// A letter for each second. Input: b a heartbeat, e an excuse, z no tick.
	// Output: r an unasked reply, X the time-out.
	for _, c := range []struct{ name, input, want string }{
		{"silence", "......", ".....X"},
		{"heartbeats", "b....b....b......", "................X"},
		{"a short pause", "e......", "......X"},
		{"a long pause", "eeeeeeee......", ".r.r.r.r.....X"},
		{"pauses between heartbeats", "bebebebe", "........"},
		{"a node that stood still", "zzzzzzzz.......", "........r.....X"},
	} {
		now := time.Unix(0, 0)
		p, got := newHeartbeatTimer(now), ""
		for _, input := range c.input {
			now = now.Add(time.Second)
			var reply, timedOut bool
			switch input {
			case 'b':
				p.received(now)
			case 'e':
				p.extend(now)
			}
			if input != 'z' {
				reply, timedOut = p.tick(now)
			}
			switch {
			case timedOut:
				got += "X"
			case reply:
				got += "r"
			default:
				got += "."
			}
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}
