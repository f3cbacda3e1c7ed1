package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/fleet"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

// Compare runs the same workloads against Bobbin and NATS, and Bobbin's own variants.
func Compare(ctx context.Context, o Options) (*Report, error) {
	cases := slices.DeleteFunc(allCases(), func(c benchCase) bool { return !o.picks(c.name) })
	if len(cases) == 0 {
		return nil, fmt.Errorf("no case matches %q", o.Only)
	}
	err := o.needBobbin(ctx)
	if err == nil && slices.ContainsFunc(cases, func(c benchCase) bool { return c.server == nats }) {
		err = o.needNATS(ctx)
	}
	if err != nil {
		return nil, err
	}
	// The rounds are interleaved, so that changing load on the machine affects all cases alike.
	runs := make([][]Result, len(cases))
	for round := range o.Rounds {
		for i, c := range cases {
			result, err := o.run(ctx, c)
			if err != nil {
				return nil, fmt.Errorf("%s on %s: %w", c.name, c.server, err)
			}
			runs[i] = append(runs[i], result)
			o.logf("[%d/%d] %s on %s: %s", round*len(cases)+i+1, o.Rounds*len(cases), c.name, c.server, result.summary())
		}
	}
	report := newReport()
	for _, results := range runs {
		report.Results = append(report.Results, median(results))
	}
	report.Goals = speedGoals(report.Results)
	return report, nil
}

// median picks a run by its CPU per delivery, but never hides one that broke a promise.
func median(results []Result) Result {
	if index := slices.IndexFunc(results, Result.broken); index >= 0 {
		return results[index]
	}
	slices.SortFunc(results, func(a, b Result) int { return cmp.Compare(a.CPUNanosPerDelivery, b.CPUNanosPerDelivery) })
	return results[len(results)/2]
}

func (o *Options) startServers(ctx context.Context, c benchCase) (f *fleet.Fleet, target load.Target, err error) {
	setup := fleet.Setup{Nodes: c.nodes, TLS: c.tls, PublicAddresses: c.gathers}
	if c.server == nats {
		target.Wire = load.NATS
		f, err = fleet.StartNATS(ctx, o.NATS, setup)
	} else {
		f, err = fleet.StartRelays(ctx, append(c.wrapper(), o.Bobbin), setup)
	}
	if err != nil {
		return nil, target, err
	}
	if c.blasts {
		target.Wire = load.Blasts
	}
	if c.resumable {
		target.Wire = load.ResumableClient
	}
	target.TLS = f.TLS
	for _, addr := range f.Addrs {
		addr.TLS = c.tls
		addr.WebSocket = c.webSocket
		target.Addrs = append(target.Addrs, addr)
	}
	return f, target, nil
}

// A reading is the servers' counters at one moment.
type reading struct {
	fleet.Usage
	allocations float64
	sample      *load.Sample // since the previous reading
}

// run measures one case on fresh servers.
func (o *Options) run(ctx context.Context, c benchCase) (Result, error) {
	f, target, err := o.startServers(ctx, c)
	if err != nil {
		return Result{}, err
	}
	defer f.Close()
	idle, err := f.Usage()
	if err != nil {
		return Result{}, err
	}
	game, err := load.Connect(ctx, target, c.workload)
	if err != nil {
		return Result{}, err
	}
	defer game.Close()
	game.Start()
	if err := c.awaitPlaces(ctx, f); err != nil {
		return Result{}, err
	}
	var readings [2]reading
	for i, phase := range []func() error{
		func() error { return game.Wait(o.Warmup) },
		func() error { return o.measure(ctx, c, target, game) },
	} {
		if err := phase(); err != nil {
			return Result{}, err
		}
		readings[i], err = read(ctx, f, game)
		if err != nil {
			return Result{}, err
		}
	}
	before, after := readings[0], readings[1]
	r, err := finish(game, after.sample, Result{Case: c.name, Server: c.server, Nodes: c.nodes, Workload: c.workload, Lossy: c.blasts})
	r.ResidentBytes = after.ResidentBytes
	if err == nil && c.crowd == 0 { // with a crowd, most CPU time goes to its joins and leaves
		deliveries := float64(after.sample.Delays.Count())
		r.CPUNanosPerDelivery = float64(after.CPU-before.CPU) / deliveries
		r.AllocationsPerDelivery = (after.allocations - before.allocations) / deliveries
		r.BytesPerConnection = float64(after.ResidentBytes-idle.ResidentBytes) / float64(c.workload.Rooms*c.workload.Members)
	}
	return r, err
}

// awaitPlaces returns once the players are what the case says, and where.
func (c benchCase) awaitPlaces(ctx context.Context, f *fleet.Fleet) error {
	if c.gathers {
		return f.AwaitGathered(ctx)
	}
	if c.resumable {
		return checkResumable(ctx, f, true)
	}
	return nil
}

func read(ctx context.Context, f *fleet.Fleet, game *load.Game) (r reading, err error) {
	r.allocations, err = f.Counter(ctx, "go_memstats_mallocs_total")
	if err != nil {
		return r, err
	}
	r.Usage, err = f.Usage()
	r.sample = game.Sample()
	return r, err
}

func (o *Options) measure(ctx context.Context, c benchCase, target load.Target, game *load.Game) error {
	if c.crowd == 0 {
		return game.Wait(o.Duration)
	}
	crowd, err := load.Connect(ctx, target, load.Workload{Rooms: 1, Members: c.crowd, AutoClose: true})
	if err != nil {
		return err
	}
	defer crowd.Close()
	if err := crowd.CloseRooms(); err != nil {
		return err
	}
	return game.Wait(time.Second) // lets the deliveries that the closing delayed arrive
}

var errNoDeliveries = errors.New("nothing was delivered in the time measured")

// finish ends a game, and adds to r what its players saw.
func finish(game *load.Game, s *load.Sample, r Result) (_ Result, err error) {
	r.DeliveriesPerSecond = float64(s.Delays.Count()) / s.Elapsed.Seconds()
	r.P50 = s.Delays.Quantile(0.5)
	r.P99 = s.Delays.Quantile(0.99)
	r.Longest = slices.Max(s.Longest)
	r.Faults, err = game.Finish()
	if err == nil && s.Delays.Count() == 0 {
		err = errNoDeliveries
	}
	return r, err
}
