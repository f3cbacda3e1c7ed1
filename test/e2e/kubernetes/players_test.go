//go:build e2e

package kubernetes

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// Subchannels tell the two counts apart: while a client has no path for datagrams, blasts come on its stream.
const reliable, blasted = 0, 1

// A player counts aloud in a channel, reliably and in blasts, and checks the others' counts. It never reconnects.
type player struct {
	*client.Client
	name, pod string
	sent      atomic.Int32

	mu            sync.Mutex
	heard, blasts map[string]int32 // the latest number from each sender
	departed      map[string]bool
	fault         error
}

func (p *player) count(channel *client.Channel) {
	for range time.Tick(100 * time.Millisecond) {
		n := p.sent.Add(1)
		err := errors.Join(channel.Send(context.Background(), client.Number(reliable, n)), channel.Blast(client.Number(blasted, n)))
		if err != nil && p.Err() != nil {
			return
		}
	}
}

func (p *player) listen() {
	for event := range p.Events() {
		p.note(event)
	}
}

func (p *player) note(event client.Event) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch e := event.(type) {
	case client.Left:
		p.fault = fmt.Errorf("%s is out of the channel: %w", p.name, e.Reason)
	case client.PeerLeft:
		p.departed[e.Peer.Name] = true
	case client.Received:
		n, _ := e.Number()
		if e.Subchannel == blasted {
			if e.Blast {
				p.blasts[e.From.Name] = n
			}
			return
		}
		if last := p.heard[e.From.Name]; last != 0 && n != last+1 && p.fault == nil {
			p.fault = fmt.Errorf("%s on %s heard %d after %d from %s", p.name, p.pod, n, last, e.From.Name)
		}
		p.heard[e.From.Name] = n
	}
}

// follows checks that the player has heard both kinds of message past each sender's mark.
func (p *player) follows(marks map[string]int32) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := errors.Join(p.fault, p.Err()); err != nil {
		return finalError{fmt.Errorf("%s on %s: %w", p.name, p.pod, err)}
	}
	for sender, mark := range marks {
		switch {
		case p.departed[sender]:
			return finalError{fmt.Errorf("%s on %s was told that %s has left", p.name, p.pod, sender)}
		case sender != p.name && (p.heard[sender] <= mark || p.blasts[sender] <= mark):
			return fmt.Errorf("%s on %s has message %d and blast %d of %s, want both past %d", p.name, p.pod, p.heard[sender], p.blasts[sender], sender, mark)
		}
	}
	return nil
}

// A game is the players of one channel, who all came by the public Service.
type game struct {
	release
	channel string
	players []*player
	dialled int
}

// seat adds players until each of the pods has so many.
func (g *game) seat(t *testing.T, each int, pods ...string) {
	t.Helper()
	address := g.address(t, "game")
	wanted := func(pod string) bool { return slices.Contains(pods, pod) && len(g.on(pod)) < each }
	eventually(t, func() error {
		for name, c := range g.dialMany(t, address) {
			if !wanted(c.pod) {
				c.Close()
				continue
			}
			channel, err := c.Join(clienttest.Context(t), g.channel)
			if err != nil {
				return finalError{fmt.Errorf("%s on %s cannot join: %w", name, c.pod, err)}
			}
			g.players = append(g.players, c)
			go c.count(channel)
			go c.listen()
		}
		if slices.ContainsFunc(pods, wanted) {
			return fmt.Errorf("the Service does not lead to each of %v", pods)
		}
		return nil
	})
}

// dialMany connects a handful of players, and finds out where the Service has put them.
func (g *game) dialMany(t *testing.T, address string) map[string]*player {
	t.Helper()
	players := map[string]*player{}
	for range 12 {
		g.dialled++
		name := fmt.Sprint("player-", g.dialled)
		c, err := client.Dial(clienttest.Context(t), address, client.Options{Name: name, Timeout: time.Minute})
		must(t, err)
		players[name] = &player{Client: c, name: name, heard: map[string]int32{}, blasts: map[string]int32{}, departed: map[string]bool{}}
	}
	eventually(t, func() error {
		peers, err := list[adminv1.Peer](t, g.release, "peers")
		for _, peer := range peers {
			if p := players[peer.Name]; p != nil {
				p.pod = peer.Node
			}
		}
		return err
	})
	return players
}

func (g *game) on(pods ...string) []*player {
	return slices.DeleteFunc(slices.Clone(g.players), func(p *player) bool { return !slices.Contains(pods, p.pod) })
}

// forget stops checking the players of some pods, and returns them.
func (g *game) forget(pods ...string) []*player {
	players := g.on(pods...)
	g.players = slices.DeleteFunc(g.players, func(p *player) bool { return slices.Contains(players, p) })
	return players
}

func leave(players []*player) {
	for _, p := range players {
		p.Close()
	}
}

// checkDelivery checks that nobody has missed a reliable message so far, and that new ones and blasts reach everyone.
func (g *game) checkDelivery(t *testing.T) {
	t.Helper()
	marks := map[string]int32{}
	for _, p := range g.players {
		marks[p.name] = p.sent.Load()
	}
	if len(marks) < 2 {
		t.Fatal("a game needs two players")
	}
	eventually(t, func() error {
		var failures []error
		for _, p := range g.players {
			failures = append(failures, p.follows(marks))
		}
		return errors.Join(failures...)
	})
	t.Logf("%d players hear each other; the longest count is %d", len(marks), slices.Max(slices.Collect(maps.Values(marks))))
}
