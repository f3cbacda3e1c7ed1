package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/fleet"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

// The names of the costs of resumption.
const (
	resumeCPU    = "resume-cpu"
	resumeMemory = "resume-memory"
)

// A Cost is what the nodes use for plain players and for resumable ones, who both run the Go client.
type Cost struct {
	Scenario string `json:"scenario"`
	Players  int    `json:"players"`
	// Plain and Resumable are nanoseconds of CPU per delivery, or resident bytes per idle player.
	Plain     float64 `json:"plain"`
	Resumable float64 `json:"resumable"`
}

// measureCost alternates between the kinds of player, so that changing load on the machine affects both alike.
func (o *Options) measureCost(ctx context.Context, name string) (Cost, error) {
	w := o.Resume.workload()
	if name == resumeMemory {
		w = o.Resume.crowdWorkload()
		w.Senders = 0
	}
	runs := map[load.Wire][]float64{}
	for range o.Rounds {
		for _, wire := range []load.Wire{load.PlainClient, load.ResumableClient} {
			cost, err := o.runCost(ctx, wire, w)
			if err != nil {
				return Cost{}, err
			}
			runs[wire] = append(runs[wire], cost)
		}
	}
	return Cost{Scenario: name, Players: w.Rooms * w.Members, Plain: middle(runs[load.PlainClient]), Resumable: middle(runs[load.ResumableClient])}, nil
}

func middle(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// runCost returns fresh nodes' CPU per delivery or, if nobody sends, their memory per player.
// It needs no balancer: the players take turns at the nodes, so that each run has the same spread.
func (o *Options) runCost(ctx context.Context, wire load.Wire, w load.Workload) (float64, error) {
	f, err := fleet.StartBobbin(ctx, []string{o.Bobbin}, resumeNodes)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	empty, err := f.Usage()
	if err != nil {
		return 0, err
	}
	game, err := load.Connect(ctx, load.Target{Wire: wire, Addrs: f.Addrs}, w)
	if err != nil {
		return 0, err
	}
	defer game.Close()
	game.Start()
	before, after, err := o.readSteadyPlay(ctx, f, game)
	if err != nil {
		return 0, err
	}
	if err := checkResumable(ctx, f, wire == load.ResumableClient); err != nil {
		return 0, err
	}
	faults, err := game.Finish()
	deliveries := after.sample.Delays.Count()
	switch {
	case err != nil || faults != load.Faults{}:
		return 0, cmp.Or(err, fmt.Errorf("without any fault, the players saw %s", faults))
	case w.Senders == 0:
		return float64(after.ResidentBytes-empty.ResidentBytes) / float64(w.Rooms*w.Members), nil
	case deliveries == 0:
		return 0, errNoDeliveries
	}
	return float64(after.CPU-before.CPU) / float64(deliveries), nil
}

func (o *Options) readSteadyPlay(ctx context.Context, f *fleet.Fleet, game *load.Game) (before, after reading, err error) {
	if err := game.Wait(o.Warmup); err != nil {
		return before, after, err
	}
	before, err = read(ctx, f, game)
	if err != nil {
		return before, after, err
	}
	if err := game.Wait(o.Resume.CostDuration); err != nil {
		return before, after, err
	}
	after, err = read(ctx, f, game)
	return before, after, err
}

// checkResumable keeps a relay that grants no resumption from seeming to give it for free.
func checkResumable(ctx context.Context, f *fleet.Fleet, want bool) error {
	peers, err := f.Peers(ctx)
	if err != nil {
		return err
	}
	for _, peer := range peers {
		if peer.Resumable != want {
			return fmt.Errorf("%s lists a player whose resumable is %t, not %t", peer.Node, peer.Resumable, want)
		}
	}
	return nil
}
