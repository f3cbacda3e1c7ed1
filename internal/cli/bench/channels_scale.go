package bench

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

const (
	// channelHolders keep all the channels open between them.
	channelHolders = 60
	// listFound channels pass the filter, which is less than a page, so the nodes cannot stop early.
	listFound, listRepeats = 50, 21
	// poolVisitors match and leave again and again.
	poolVisitors  = 12
	matchInterval = 25 * time.Millisecond
)

// A ListTime is how long a filtered list takes.
type ListTime struct {
	Channels int           `json:"channels"`
	Found    int           `json:"found"`
	Median   time.Duration `json:"median"`
	Longest  time.Duration `json:"longest"`
}

// A PoolCost is what quick match costs in a pool, and in one with ten times the channels.
type PoolCost struct {
	Small PoolSize `json:"small"`
	Large PoolSize `json:"large"`
}

// A PoolSize is the nodes' nanoseconds of CPU for a match and a leave, with this many open channels.
type PoolSize struct {
	Channels int     `json:"channels"`
	CPU      float64 `json:"cpu"`
}

// shareOut has the holders take the numbers below count between them.
func shareOut(ctx context.Context, holders []*channelPlayer, count int, work func(ctx context.Context, holder *channelPlayer, number int) error) error {
	return inParallel(ctx, holders, func(ctx context.Context, first int, holder *channelPlayer) error {
		for number := first; number < count; number += len(holders) {
			if err := patiently(ctx, func(ctx context.Context) error { return work(ctx, holder, number) }); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *channelRun) measureList(ctx context.Context) error {
	holders, err := r.connect(ctx, channelHolders, false)
	if err != nil {
		return err
	}
	mapCount := r.sizes.Channels / listFound
	err = shareOut(ctx, holders, r.sizes.Channels, func(ctx context.Context, holder *channelPlayer, number int) error {
		options := client.JoinOptions{Properties: client.Values{"map": number % mapCount, "mode": "duel"}, Listed: []string{"map", "mode"}}
		_, err := holder.JoinWith(ctx, fmt.Sprint("room-", number), options)
		return err
	})
	if err != nil {
		return err
	}
	list := func(asker *channelPlayer, wantedMap int) error {
		return patiently(ctx, func(ctx context.Context) error {
			page, err := asker.ListPage(ctx, client.ListOptions{Prefix: "room-", Where: client.Values{"map": wantedMap}})
			if want := (r.sizes.Channels - wantedMap + mapCount - 1) / mapCount; err == nil && len(page.Channels) != want {
				err = fmt.Errorf("the list has %d channels, not %d", len(page.Channels), want)
			}
			return err
		})
	}
	time.Sleep(r.Warmup)
	var times []time.Duration
	for i := range listRepeats {
		began := time.Now()
		// The filter changes, so that no answer can come from a cache.
		if err := list(holders[i], i%mapCount); err != nil {
			return err
		}
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	r.results.List = &ListTime{Channels: r.sizes.Channels, Found: listFound, Median: times[len(times)/2], Longest: slices.Max(times)}
	return nil
}

func (r *channelRun) measurePool(ctx context.Context) error {
	holders, err := r.connect(ctx, channelHolders, false)
	if err != nil {
		return err
	}
	visitors, err := r.connect(ctx, poolVisitors, false)
	if err != nil {
		return err
	}
	cost := &PoolCost{Small: PoolSize{Channels: r.sizes.Channels / 10}, Large: PoolSize{Channels: r.sizes.Channels}}
	for _, size := range []*PoolSize{&cost.Small, &cost.Large} {
		if err := growPool(ctx, holders, size.Channels); err != nil {
			return err
		}
		if _, err := visitPool(ctx, visitors, r.Warmup); err != nil {
			return err
		}
		var costs []float64
		for range r.Rounds {
			cpu, err := r.cpuPer(func() (int64, error) { return visitPool(ctx, visitors, r.Duration) })
			if err != nil {
				return err
			}
			costs = append(costs, cpu)
		}
		size.CPU = middle(costs)
	}
	r.results.Pool = cost
	return nil
}

// growPool leaves the pool with this many channels, each with one member and room for another.
// They are locked meanwhile, or the next match would fill one and not open another.
func growPool(ctx context.Context, holders []*channelPlayer, channels int) error {
	for _, holder := range holders {
		channels -= len(holder.Channels())
	}
	if err := inEachChannel(ctx, holders, (*client.Channel).Lock); err != nil {
		return err
	}
	err := shareOut(ctx, holders, channels, func(ctx context.Context, holder *channelPlayer, _ int) error {
		for {
			room, err := holder.Match(ctx, benchPool, client.JoinOptions{MaxPeers: 2})
			if err != nil {
				return err
			}
			if room.IsMaster() {
				return room.Lock(ctx)
			}
			if err := room.Leave(ctx); err != nil {
				return err
			}
		}
	})
	if err != nil {
		return err
	}
	return inEachChannel(ctx, holders, (*client.Channel).Unlock)
}

func inEachChannel(ctx context.Context, holders []*channelPlayer, do func(*client.Channel, context.Context) error) error {
	return inParallel(ctx, holders, func(ctx context.Context, _ int, holder *channelPlayer) error {
		for _, room := range holder.Channels() {
			if err := patiently(ctx, func(ctx context.Context) error { return do(room, ctx) }); err != nil {
				return err
			}
		}
		return nil
	})
}

// visitPool returns how many matches the visitors made. It fails if most of them missed the open channels.
func visitPool(ctx context.Context, visitors []*channelPlayer, duration time.Duration) (int64, error) {
	var opened atomic.Int64
	matches, err := atSteadyRate(ctx, visitors, matchInterval, duration, func(ctx context.Context, i, _ int) error {
		room, err := visitors[i].Match(ctx, benchPool, client.JoinOptions{MaxPeers: 2})
		if err != nil {
			return err
		}
		if room.IsMaster() {
			opened.Add(1)
		}
		return room.Leave(ctx)
	})
	if err == nil && opened.Load() > matches/2 {
		err = fmt.Errorf("%d of %d matches opened a channel, though others had room", opened.Load(), matches)
	}
	return matches, err
}
