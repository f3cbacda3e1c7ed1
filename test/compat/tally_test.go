//go:build compat

package compat

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// A stream is the numbers that one player sends another in one room.
type stream struct{ from, to, room string }

// A tally checks that every stream counts up from 1, and that nobody leaves.
// A player whose node is being replaced may leave, and its streams may skip numbers, but never repeat one.
type tally struct {
	rooms []string

	mu         sync.Mutex
	said       map[string]int
	heard      map[stream]int
	moving     map[string]bool
	deliveries int
	err        error // the first fault
}

func newTally(rooms []string) *tally {
	return &tally{rooms: rooms, said: map[string]int{}, heard: map[stream]int{}, moving: map[string]bool{}}
}

// next returns the next number for a player to say.
func (c *tally) next(player string) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.said[player]++
	return c.said[player]
}

// latest returns the last number that each player was given to say.
func (c *tally) latest() map[string]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.said)
}

func (c *tally) delivered() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.deliveries
}

// setMoving names the players whose node is being replaced.
func (c *tally) setMoving(players ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.moving)
	for _, name := range players {
		c.moving[name] = true
	}
}

// record takes a line that a player printed: "heard FROM ROOM N", "left PEER ROOM" or "disconnected WHY".
// Any other line is a fault.
func (c *tally) record(player, line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return
	}
	switch words := strings.Split(line, " "); {
	case words[0] == "heard" && len(words) == 4:
		n, _ := strconv.Atoi(words[3]) // 0 is never in order
		c.err = c.hear(stream{from: words[1], to: player, room: words[2]}, n)
	case words[0] == "left" && len(words) == 3 && (c.moving[player] || c.moving[words[1]]):
	case words[0] == "disconnected" && c.moving[player]:
	default:
		c.err = fmt.Errorf("%s reports: %s", player, line)
	}
}

func (c *tally) hear(s stream, n int) error {
	last := c.heard[s]
	maySkip := c.moving[s.from] || c.moving[s.to]
	if n <= last || n > last+1 && !maySkip {
		return fmt.Errorf("%s hears %d after %d from %s in %s", s.to, n, last, s.from, s.room)
	}
	c.heard[s] = n
	c.deliveries++
	return nil
}

// behind describes a stream that has not reached its sender's target, or returns "" if all have.
// It also returns the first fault so far.
func (c *tally) behind(targets map[string]int) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for from, target := range targets {
		for to := range targets {
			for _, room := range c.rooms {
				if last := c.heard[stream{from, to, room}]; from != to && last < target {
					return fmt.Sprintf("%s has heard %d of %d from %s in %s", to, last, target, from, room), c.err
				}
			}
		}
	}
	return "", c.err
}

func TestTally(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct{ moving, lines, fault string }{
		"in order":             {"", "heard bob r 1,heard bob r 2", ""},
		"lost":                 {"cat", "heard bob r 1,heard bob r 3", "ann hears 3 after 1"},
		"first lost":           {"", "heard bob r 2", "ann hears 2 after 0"},
		"doubled":              {"bob", "heard bob r 1,heard bob r 1", "ann hears 1 after 1"},
		"sender moves":         {"bob", "left bob r,heard bob r 9", ""},
		"receiver moves":       {"ann", "disconnected draining,heard bob r 9", ""},
		"false departure":      {"cat", "left bob r", "left bob"},
		"needless disconnect":  {"bob", "disconnected timeout", "disconnected"},
		"no seat after a move": {"ann", "removed r name_taken", "removed"},
	} {
		t.Run(name, func(t *testing.T) {
			counts := newTally([]string{"r"})
			counts.setMoving(test.moving)
			for line := range strings.SplitSeq(test.lines, ",") {
				counts.record("ann", line)
			}
			late, err := counts.behind(map[string]int{"ann": 0, "bob": 2})
			if test.fault != "" {
				wantFailure(t, err, test.fault)
			} else if err != nil || late != "" {
				t.Errorf("got %q and %v", late, err)
			}
			if late, _ := counts.behind(map[string]int{"ann": 0, "bob": 10}); late == "" {
				t.Error("a last message that never comes is not noticed")
			}
		})
	}
}
