package bench

import (
	"context"
	"errors"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/fleet"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
)

// The names of the scenarios.
const (
	noFault      = "no-fault"
	drain        = "drain"
	scaleOut     = "scale-out"
	kill         = "kill"
	freeze       = "freeze"
	manyChannels = "kill-10000-channels"
	saturation   = "saturation"
)

const (
	// victim is the node that fails.
	victim = 2
	// observeFor is how long the players are measured after a fault. It exceeds every goal for a pause.
	observeFor = 7 * time.Second
)

// A Failover is what the players on the surviving nodes saw of one scenario.
type Failover struct {
	Scenario   string      `json:"scenario"`
	Deliveries int64       `json:"deliveries"`
	Faults     load.Faults `json:"faults"`
	// Pause is the longest delay of any delivery.
	Pause time.Duration `json:"pause"`
	// UntouchedPause is the longest delay in the channels that had neither owner nor member on the failed node.
	UntouchedPause time.Duration `json:"untouchedPause,omitempty"`
	// ReturnPause is the longest delay after a frozen node has continued.
	ReturnPause time.Duration `json:"returnPause,omitempty"`
	// Under saturation, NodesLost counts how often a node declared another lost, and BusyCores is the CPU in use.
	NodesLost float64 `json:"nodesLost,omitempty"`
	BusyCores float64 `json:"busyCores,omitempty"`
}

// A trial is one scenario under way.
type trial struct {
	*Options
	fleet  *fleet.Fleet
	game   *load.Game
	result Failover
}

type scenario struct {
	name     string
	workload load.Workload
	// fails says that the victim and its players will go.
	fails bool
	fault func(context.Context, *trial) error
	// thaws says that the victim is resumed after observeFor.
	thaws bool
}

func allScenarios() []scenario {
	steady := load.Workload{Rooms: 24, Members: 3, Senders: 3, Rate: 200}
	crowded := steady
	crowded.IdleChannels = 30_000 // of which the victim owns a third
	signal := func(s os.Signal) func(context.Context, *trial) error {
		return func(_ context.Context, t *trial) error { return t.fleet.Relays[victim].Signal(s) }
	}
	return []scenario{
		{name: noFault, workload: steady, fault: func(context.Context, *trial) error { return nil }},
		{name: drain, workload: steady, fails: true, fault: signal(syscall.SIGTERM)},
		{name: scaleOut, workload: steady, fault: func(ctx context.Context, t *trial) error { return t.fleet.AddRelay(ctx) }},
		{name: kill, workload: steady, fails: true, fault: signal(os.Kill)},
		{name: freeze, workload: steady, fails: true, thaws: true, fault: func(_ context.Context, t *trial) error { return t.fleet.Freeze(victim) }},
		{name: manyChannels, workload: crowded, fails: true, fault: signal(os.Kill)},
		{name: saturation, workload: load.Workload{Rooms: 24, Members: 6, Senders: 1}, fault: saturate},
	}
}

// placeAround puts a member of every other room on the victim, and none of the rest.
func placeAround(room, member int) (node int, doomed bool) {
	if avoidsVictim(room) {
		return (room/2 + member) % victim, false
	}
	return member, member == victim
}

func avoidsVictim(room int) bool { return room%2 == 1 }

func (o *Options) try(ctx context.Context, s scenario) (_ Failover, err error) {
	t := &trial{Options: o, result: Failover{Scenario: s.name}}
	t.fleet, err = fleet.StartBobbin(ctx, []string{o.Bobbin}, 3)
	if err != nil {
		return Failover{}, err
	}
	defer t.fleet.Close()
	target := load.Target{Addrs: t.fleet.Addrs}
	if s.fails {
		target.Place = placeAround
	}
	t.game, err = load.Connect(ctx, target, s.workload)
	if err != nil {
		return Failover{}, err
	}
	defer t.game.Close()
	t.game.Start()
	err = t.play(ctx, s)
	return t.result, err
}

func (t *trial) play(ctx context.Context, s scenario) (err error) {
	untouched, err := t.untouchedRooms(ctx, s)
	if err != nil {
		return err
	}
	if err := t.game.Wait(t.Warmup); err != nil {
		return err
	}
	t.game.Sample()
	if err := s.fault(ctx, t); err != nil {
		return err
	}
	if err := t.game.Wait(observeFor); err != nil {
		return err
	}
	samples := []*load.Sample{t.game.Sample()}
	if s.thaws {
		if err := errors.Join(t.fleet.Thaw(victim), t.game.Wait(observeFor)); err != nil {
			return err
		}
	}
	t.result.Faults, err = t.game.Finish()
	if err != nil {
		return err
	}
	// The last sample has the deliveries that were still delayed when the first ended.
	samples = append(samples, t.game.Sample())
	for _, sample := range samples {
		t.result.Deliveries += sample.Delays.Count()
		t.result.Pause = max(t.result.Pause, slices.Max(sample.Longest))
		for _, room := range untouched {
			t.result.UntouchedPause = max(t.result.UntouchedPause, sample.Longest[room])
		}
	}
	if s.thaws {
		t.result.ReturnPause = slices.Max(samples[1].Longest)
	}
	return nil
}

func (t *trial) untouchedRooms(ctx context.Context, s scenario) (rooms []int, err error) {
	if !s.fails {
		return nil, nil
	}
	owned, err := t.fleet.OwnedBy(ctx, victim)
	if err != nil {
		return nil, err
	}
	for room := range s.workload.Rooms {
		if avoidsVictim(room) && !owned(t.game.RoomName(room)) {
			rooms = append(rooms, room)
		}
	}
	if len(rooms) == 0 {
		err = errors.New("by chance every channel touches the node that is to fail; run it again")
	}
	return rooms, err
}

func saturate(ctx context.Context, t *trial) error {
	began := time.Now()
	before, err := t.cpu()
	if err != nil {
		return err
	}
	if err := t.watch(t.game, t.Duration); err != nil {
		return err
	}
	after, err := t.cpu()
	if err != nil {
		return err
	}
	t.result.BusyCores = (after - before).Seconds() / time.Since(began).Seconds()
	t.result.NodesLost, err = t.fleet.Counter(ctx, "bobbin_nodes_lost_total")
	return err
}

// cpu returns the CPU time of the nodes and the generator together.
func (t *trial) cpu() (time.Duration, error) {
	nodes, err := t.fleet.Usage()
	own, ownErr := fleet.UsageOf(os.Getpid())
	return nodes.CPU + own.CPU, errors.Join(err, ownErr)
}
