package bench

import (
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const benchPool = "bench"

// A Rush is what came of many players who asked for a quick match at once.
type Rush struct {
	Case    string `json:"case"`
	Players int    `json:"players"`
	// WaitingAtKill is how many had no answer yet when a node was killed.
	WaitingAtKill int           `json:"waitingAtKill,omitempty"`
	Rooms         int           `json:"rooms"`
	Took          time.Duration `json:"took"`
	Overfull      int           `json:"overfull"`
	// Failures are the players who got no seat, lost it, or had to start anew.
	Failures int `json:"failures"`
}

// A placement is one player's result.
type placement struct {
	room *client.Channel
	err  error
}

func (r *channelRun) measureRush(ctx context.Context, name string) error {
	players, err := r.connect(ctx, r.sizes.Players, true)
	if err != nil {
		return err
	}
	// The node that owns the pool's name places everybody, so its death costs most.
	victim, err := r.ownerOf(ctx, benchPool)
	if err != nil {
		return err
	}
	matchCtx, cancel := context.WithTimeout(ctx, channelPatience)
	defer cancel()
	rush, placements := Rush{Case: name, Players: len(players)}, make([]placement, len(players))
	var matching sync.WaitGroup
	var answered atomic.Int64
	var killErr error
	start := make(chan struct{})
	for i, p := range players {
		matching.Go(func() {
			<-start
			placements[i].room, placements[i].err = p.Match(matchCtx, benchPool, client.JoinOptions{MaxPeers: roomSize})
			if answered.Add(1) == int64(len(players)/2) && name == matchRushKill {
				rush.WaitingAtKill = len(players) - int(answered.Load())
				killErr = r.nodes.Stop(ctx, victim, os.Kill)
			}
		})
	}
	began := time.Now()
	close(start)
	matching.Wait()
	rush.Took = time.Since(began)
	confirmSeats(ctx, players, placements)
	if err := errors.Join(killErr, ctx.Err()); err != nil {
		return err
	}
	if failure := rush.count(placements); failure != nil {
		r.logf("  one of the failures: %v", failure)
	}
	r.results.Rushes = append(r.results.Rushes, rush)
	return nil
}

func (r *channelRun) ownerOf(ctx context.Context, name string) (int, error) {
	for relay := range r.nodes.Relays {
		owns, err := r.nodes.OwnedBy(ctx, relay)
		if err != nil || owns(name) {
			return relay, err
		}
	}
	return 0, errors.New("no node owns " + name)
}

// confirmSeats has each player write to its room, which works only if the seat has outlived the kill.
func confirmSeats(ctx context.Context, players []*channelPlayer, placements []placement) {
	ctx, cancel := context.WithTimeout(ctx, channelPatience)
	defer cancel()
	var writing sync.WaitGroup
	for i, p := range players {
		if placed := &placements[i]; placed.err == nil {
			writing.Go(func() {
				placed.err = placed.room.SetMine(ctx, client.Values{"ready": true})
				if placed.err == nil && p.startedAnew.Load() {
					placed.err = errors.New("the player had to start anew")
				}
			})
		}
	}
	writing.Wait()
}

// count also returns one of the failures, if there are any.
func (r *Rush) count(placements []placement) (failure error) {
	placed, seen := map[string]int{}, map[string]int{}
	for _, p := range placements {
		if p.err != nil {
			r.Failures++
			failure = p.err
			continue
		}
		name := channel.Fold(p.room.Name())
		placed[name]++
		// A roster also shows a member whom no player accounts for.
		seen[name] = max(seen[name], 1+len(p.room.Peers()))
	}
	r.Rooms = len(placed)
	for name, members := range placed {
		if max(members, seen[name]) > roomSize {
			r.Overfull++
		}
	}
	return failure
}
