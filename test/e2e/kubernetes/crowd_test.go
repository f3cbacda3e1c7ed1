//go:build e2e

package kubernetes

import (
	"errors"
	"fmt"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/cluster"
)

const (
	// Gathered players follow their channels' hashes. With so many channels in different
	// shards, a third pod owns less than half of its share in about 1 of 2,000 runs.
	crowdChannels = 80
	crowdSize     = 2 * crowdChannels
	// crowdInterval makes a channel busy enough to gather for, and little more.
	crowdInterval = 500 * time.Millisecond
)

// A crowd is many resumable players, two to a channel, who all come by the public Service.
type crowd struct {
	release
	channels map[string][]*player
	// seated is how the relay listed the players at first.
	seated map[string]adminv1.Peer
}

func (c *crowd) seat(t *testing.T) {
	t.Helper()
	address := c.address(t, "game")
	c.channels = map[string][]*player{}
	channelNames := inDifferentShards(crowdChannels)
	for i := range crowdSize {
		name, channelName := fmt.Sprint("crowd-", i), channelNames[i/2]
		dialed, err := client.Dial(clienttest.Context(t), address, client.Options{Name: name, Timeout: time.Minute, ReconnectFor: time.Minute})
		must(t, err)
		p := &player{Client: dialed, record: newRecord(name)}
		c.channels[channelName] = append(c.channels[channelName], p)
		channel, err := p.Join(clienttest.Context(t), channelName)
		must(t, err)
		go p.count(channel, crowdInterval)
		go p.listen()
	}
	c.seated = c.peers(t)
}

func inDifferentShards(count int) (names []string) {
	var taken [cluster.Shards]bool
	for i := 0; len(names) < count; i++ {
		name := fmt.Sprint("pair-", i)
		if shard := cluster.ShardOf(name); !taken[shard] {
			taken[shard] = true
			names = append(names, name)
		}
	}
	return names
}

// peers returns how the relay lists the crowd's players, by name, once it lists them all.
func (c *crowd) peers(t *testing.T) map[string]adminv1.Peer {
	t.Helper()
	var names []string
	for _, players := range c.channels {
		for _, p := range players {
			names = append(names, p.name)
		}
	}
	return c.awaitListed(t, names)
}

func (c *crowd) awaitGathered(t *testing.T) {
	t.Helper()
	eventually(t, func() error {
		channels, err := list[adminv1.Channel](t, c.release, "channels")
		owners := map[string]string{}
		for _, channel := range channels {
			owners[channel.Name] = channel.Owner
		}
		peers := c.peers(t)
		for name, players := range c.channels {
			for _, p := range players {
				if pod := peers[p.name].Node; pod != owners[name] {
					return errors.Join(err, fmt.Errorf("%s is on %s, and %q owns its channel", p.name, pod, owners[name]))
				}
			}
		}
		return nil
	})
}

// checkUnnoticed checks that nothing was lost, that messages and blasts flow, and that each player is who it was.
func (c *crowd) checkUnnoticed(t *testing.T) {
	t.Helper()
	marks := map[*player]map[string]int32{}
	for _, pair := range c.channels {
		sent := map[string]int32{}
		for _, p := range pair {
			sent[p.name] = p.sent.Load()
			marks[p] = sent
		}
	}
	eventually(t, func() error {
		var failures []error
		for p, sent := range marks {
			failures = append(failures, p.follows(sent))
		}
		return errors.Join(failures...)
	})
	for name, now := range c.peers(t) {
		if was := c.seated[name]; now.ID != was.ID || now.Key != was.Key {
			t.Errorf("%s was %+v, and is %+v", name, was, now)
		}
	}
}

func (c *crowd) leave() {
	for _, players := range c.channels {
		leave(players)
	}
	c.channels = nil
}
