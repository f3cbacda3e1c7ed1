package bench

import (
	"context"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

const progressInterval = 5 * time.Second

// Load runs one workload against servers that are running already.
func Load(ctx context.Context, o Options, target load.Target, w load.Workload) (*Report, error) {
	o.logf("connecting %d players", w.Rooms*w.Members)
	game, err := load.Connect(ctx, target, w)
	if err != nil {
		return nil, err
	}
	defer game.Close()
	game.Start()
	if err := game.Wait(o.Warmup); err != nil {
		return nil, err
	}
	game.Sample()
	if err := o.watch(game, o.Duration); err != nil {
		return nil, err
	}
	result := Result{Case: "load", Server: bobbin, Nodes: len(target.Addrs), Workload: w, Lossy: target.Wire == load.Blasts}
	if target.Wire == load.NATS {
		result.Server = nats
	}
	result, err = finish(game, game.Sample(), result)
	if err != nil {
		return nil, err
	}
	report := newReport()
	report.Results = []Result{result}
	return report, nil
}

// watch is game.Wait with progress.
func (o *Options) watch(game *load.Game, duration time.Duration) error {
	for passed := time.Duration(0); passed < duration; {
		step := min(progressInterval, duration-passed)
		if err := game.Wait(step); err != nil {
			return err
		}
		passed += step
		o.logf("  %s of %s: %d deliveries checked", passed, duration, game.Received())
	}
	return nil
}
