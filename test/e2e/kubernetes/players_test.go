//go:build e2e

package kubernetes

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// A player is a Go client that counts aloud in a channel, reliably and in blasts, and checks the others' counts.
type player struct {
	*client.Client
	*record
	pod string
}

const countInterval = 100 * time.Millisecond

func (p *player) count(channel *client.Channel, interval time.Duration) {
	for range time.Tick(interval) {
		n := p.sent.Add(1)
		if err := channel.Send(context.Background(), client.Number(reliable, n)); err != nil {
			p.fail(fmt.Errorf("cannot send: %w", err))
			return
		}
		_ = channel.Blast(client.Number(blasted, n)) // the others notice if none arrives
	}
}

func (p *player) listen() {
	for event := range p.Events() {
		p.noteEvent(event)
	}
	p.fail(p.Err())
}

// A game is the players of one channel, who all came by the public Service. They never reconnect.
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
			go c.count(channel, countInterval)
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
		players[name] = &player{Client: c, record: newRecord(name)}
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

func (g *game) checkDelivery(t *testing.T) {
	t.Helper()
	var records []*record
	for _, p := range g.players {
		records = append(records, p.record)
	}
	checkRecords(t, records)
}
