package bench

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bobbin-relay/bobbin/client"
)

const (
	// channelPatience bounds each wait for the nodes.
	channelPatience = time.Minute
	parallelDials   = 64
	// channelEventQueue is small, since there are thousands of clients and each is read at once.
	channelEventQueue = 64
)

// A channelPlayer is a Go client whose events are only counted.
type channelPlayer struct {
	*client.Client
	// updates are the messages and changes of channel properties that it has had.
	updates     atomic.Int64
	startedAnew atomic.Bool
}

// connect adds players, who take turns at the nodes.
func (r *channelRun) connect(ctx context.Context, count int, resumable bool) ([]*channelPlayer, error) {
	first, addrs := len(r.players), r.nodes.RunningAddrs()
	r.players = append(r.players, make([]*channelPlayer, count)...)
	dials, ctx := errgroup.WithContext(ctx)
	dials.SetLimit(parallelDials)
	for i := first; i < len(r.players); i++ {
		dials.Go(func() error {
			options := client.Options{
				Name: fmt.Sprint("player-", i), NoUDP: true,
				Timeout: channelPatience, SilenceTimeout: channelPatience, EventQueue: channelEventQueue,
			}
			if resumable {
				options.ReconnectFor, options.Fallbacks = channelPatience, addrs
			}
			c, err := client.Dial(ctx, addrs[i%len(addrs)], options)
			if err == nil {
				r.players[i] = &channelPlayer{Client: c}
				go r.players[i].readEvents()
			}
			return err
		})
	}
	return r.players[first:], dials.Wait()
}

func (p *channelPlayer) readEvents() {
	for event := range p.Events() {
		switch event.(type) {
		case client.Received, client.PropertiesChanged:
			p.updates.Add(1)
		case client.Disconnected:
			p.startedAnew.Store(true)
		}
	}
}

func (r *channelRun) closePlayers() {
	var closing sync.WaitGroup
	for _, p := range r.players {
		if p != nil {
			closing.Go(p.Close)
		}
	}
	closing.Wait()
}

// inParallel runs work once for each player, and returns the first error.
func inParallel(ctx context.Context, players []*channelPlayer, work func(ctx context.Context, index int, p *channelPlayer) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, p := range players {
		group.Go(func() error { return work(ctx, i, p) })
	}
	return group.Wait()
}

// atSteadyRate has each player act once in each interval, spread evenly over it, and returns the number of actions.
func atSteadyRate(ctx context.Context, players []*channelPlayer, interval, duration time.Duration, act func(ctx context.Context, index, turn int) error) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, duration+channelPatience)
	defer cancel()
	turns, began := max(1, int(duration/interval)), time.Now()
	return int64(turns * len(players)), inParallel(ctx, players, func(ctx context.Context, i int, _ *channelPlayer) error {
		offset := interval * time.Duration(i) / time.Duration(len(players))
		for turn := range turns {
			time.Sleep(time.Until(began.Add(offset + time.Duration(turn)*interval)))
			if err := act(ctx, i, turn); err != nil {
				return err
			}
		}
		return nil
	})
}

// patiently bounds one step of a case.
func patiently(ctx context.Context, step func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, channelPatience)
	defer cancel()
	return step(ctx)
}

// awaitNil repeats a check until it passes, and otherwise returns its last error.
func awaitNil(ctx context.Context, check func() error) error {
	for deadline := time.Now().Add(channelPatience); ; time.Sleep(10 * time.Millisecond) {
		if err := check(); err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}
