//go:build soak

package mixed

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A steady player counts to its channel, and checks that it misses nothing that the other steady ones count.
type steady struct {
	player
	tb                  *clientTB
	name, kind, channel string
	said                atomic.Int64

	mu    sync.Mutex
	heard map[string]int64
}

type count struct {
	From string `json:"from"`
	N    int64  `json:"n"`
}

// A playerGroup is the steady players of a run.
type playerGroup struct {
	t                  *testing.T
	players            []*steady
	stopSending        context.CancelFunc
	speaking, watching sync.WaitGroup
	over               atomic.Bool
}

func (c *playerGroup) add(k kind, at addresses, channel string) {
	s := &steady{tb: &clientTB{TB: c.t}, name: fmt.Sprint(k.name, len(c.players)), kind: k.name, channel: channel, heard: map[string]int64{}}
	if err := try(func() { s.player = k.join(s.tb, at, s.name, channel) }); err != nil {
		c.t.Fatalf("%s cannot join: %v", s.name, err)
	}
	c.players = append(c.players, s)
}

func (c *playerGroup) start() {
	var ctx context.Context
	ctx, c.stopSending = context.WithCancel(c.t.Context())
	report := func(s *steady, err error) {
		if err != nil && !c.over.Load() {
			c.t.Errorf("%s: %v", s.name, err)
		}
	}
	for _, s := range c.players {
		c.speaking.Go(func() { report(s, try(func() { s.speak(ctx) })) })
		c.watching.Go(func() { report(s, try(s.watch)) })
	}
}

func (s *steady) speak(ctx context.Context) {
	for pause(ctx, 200*time.Millisecond) {
		s.say(message{object, fmt.Sprintf(`{"from":%q,"n":%d}`, s.name, s.said.Add(1))})
	}
}

func (s *steady) watch() {
	for {
		var c count
		if json.Unmarshal([]byte(s.hear().payload), &c) != nil || c.From == "" {
			continue // from a visitor
		}
		s.mu.Lock()
		last := s.heard[c.From]
		s.heard[c.From] = c.N
		s.mu.Unlock()
		if c.N != last+1 {
			s.tb.Fatalf("hears %d from %s after %d", c.N, c.From, last)
		}
	}
}

// finish waits until everyone has heard all that it should, closes the players, and returns how much that was.
func (c *playerGroup) finish() (deliveries int64) {
	c.stopSending()
	c.speaking.Wait()
	for _, to := range c.players {
		for _, from := range c.players {
			if from == to || from.channel != to.channel || from.kind == "messenger" && to.kind == "poll" {
				continue
			}
			nodetest.Eventually(c.t, to.name+" has heard all from "+from.name, func() bool {
				to.mu.Lock()
				defer to.mu.Unlock()
				return to.heard[from.name] == from.said.Load() || c.t.Failed()
			})
			deliveries += from.said.Load()
		}
	}
	c.over.Store(true)
	for _, s := range c.players {
		c.watching.Go(s.tb.close)
	}
	c.watching.Wait()
	return deliveries
}
