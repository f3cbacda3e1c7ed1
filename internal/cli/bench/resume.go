package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/balancer"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/fleet"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// The names of the scenarios with resumable players.
const (
	resumeUpgrade = "resume-upgrade"
	resumeCrashes = "resume-crashes"
	resumeOutage  = "resume-outage"
	resumeFrozen  = "resume-frozen"
	resumeCrowd   = "resume-crowd"
)

const (
	resumeNodes  = 3
	outageLength = 3 * time.Second
	// playBetween is how long the players play on after each step of a scenario.
	playBetween = 2 * time.Second
	// crowdRate is low, so that the generator has time for the players' return.
	crowdRate = 0.2
)

// ResumeOptions size the scenarios with resumable players.
type ResumeOptions struct {
	// Every member of a room sends Rate messages a second.
	Rooms, Members int
	Rate           float64
	// Crowd is how many players lose their node at once, and how many idle ones are measured.
	Crowd int
	// CostDuration is how long each run of a cost is measured.
	CostDuration time.Duration
}

func (r ResumeOptions) workload() load.Workload {
	return load.Workload{Rooms: r.Rooms, Members: r.Members, Senders: r.Members, Rate: r.Rate}
}

// crowdWorkload rounds the crowd up to whole rooms.
func (r ResumeOptions) crowdWorkload() load.Workload {
	return load.Workload{Rooms: (r.Crowd-1)/r.Members + 1, Members: r.Members, Senders: r.Members, Rate: crowdRate}
}

// Check says what is wrong with the options.
func (r ResumeOptions) Check() error {
	if r.Rate <= 0 || r.Crowd < 1 || r.CostDuration <= 0 {
		return errors.New("--rate, --crowd and --cost-duration must be positive")
	}
	if err := r.workload().Check(); err != nil {
		return err
	}
	return r.crowdWorkload().Check()
}

// A Resumption is what all players saw of one scenario in which they could resume.
type Resumption struct {
	Scenario string `json:"scenario"`
	Players  int    `json:"players"`
	// Resumed counts the players who resumed at least once.
	Resumed    int64       `json:"resumed"`
	Deliveries int64       `json:"deliveries"`
	Faults     load.Faults `json:"faults"`
	// Pause is the longest delay of any delivery.
	Pause time.Duration `json:"pause"`
	// LongestDrain is the longest time from an old node's SIGTERM to its exit.
	LongestDrain time.Duration `json:"longestDrain,omitempty"`
	// AllBack is the time from the kill until the last player has resumed.
	AllBack time.Duration `json:"allBack,omitempty"`
}

// A resumeTrial is one such scenario under way.
type resumeTrial struct {
	fleet    *fleet.Fleet
	balancer *balancer.Balancer
	game     *load.Game
	// owner returns the node that owned a channel when the players came.
	owner  func(channel string) int
	result Resumption
}

type resumeScenario struct {
	name string
	// crowd says that the players are the options' Crowd.
	crowd bool
	// firstNode, if set, gives the node on which all of a room's members begin, or anyNode.
	firstNode func(room, owner int) int
	fault     func(*resumeTrial, context.Context) error
}

const anyNode = -1

func allResumeScenarios() []resumeScenario {
	return []resumeScenario{
		{name: resumeUpgrade, fault: (*resumeTrial).upgrade},
		{name: resumeCrashes, firstNode: evenRoomsOnTheirOwner, fault: (*resumeTrial).killEach},
		{name: resumeOutage, fault: (*resumeTrial).cutNetwork},
		{name: resumeFrozen, fault: (*resumeTrial).freezeVictim},
		{name: resumeCrowd, crowd: true, firstNode: func(int, int) int { return victim }, fault: (*resumeTrial).killVictim},
	}
}

func evenRoomsOnTheirOwner(room, owner int) int {
	if room%2 == 0 {
		return owner
	}
	return anyNode
}

func (o *Options) tryResuming(ctx context.Context, s resumeScenario) (_ Resumption, err error) {
	w := o.Resume.workload()
	if s.crowd {
		w = o.Resume.crowdWorkload()
	}
	t := &resumeTrial{result: Resumption{Scenario: s.name, Players: w.Rooms * w.Members}}
	// The drain time-out is well past the goal, so that it cannot be what ends a node in time.
	t.fleet, err = fleet.StartBobbin(ctx, []string{o.Bobbin}, resumeNodes, "--drain-timeout=30s")
	if err != nil {
		return Resumption{}, err
	}
	defer t.fleet.Close()
	t.balancer, err = balancer.Start(t.fleet.RunningAddrs()...)
	if err != nil {
		return Resumption{}, err
	}
	defer t.balancer.Close()
	target, err := t.target(ctx, s)
	if err != nil {
		return Resumption{}, err
	}
	t.game, err = load.Connect(ctx, target, w)
	if err != nil {
		return Resumption{}, err
	}
	defer t.game.Close()
	t.game.Start()
	if err := t.game.Wait(o.Warmup); err != nil {
		return Resumption{}, err
	}
	err = t.play(ctx, s)
	return t.result, err
}

func (t *resumeTrial) target(ctx context.Context, s resumeScenario) (load.Target, error) {
	target := load.Target{Wire: load.ResumableClient, Addrs: []relayaddr.Addr{{HostPort: t.balancer.Addr()}}}
	if s.firstNode == nil {
		return target, nil
	}
	addrs := map[int]string{anyNode: t.balancer.Addr()}
	var owned []func(string) bool
	for node, backend := range t.fleet.RunningAddrs() {
		addr, listenErr := t.balancer.ListenFor(backend)
		owns, err := t.fleet.OwnedBy(ctx, node)
		if err := errors.Join(listenErr, err); err != nil {
			return target, err
		}
		addrs[node] = addr
		owned = append(owned, owns)
	}
	t.owner = func(channel string) int {
		return slices.IndexFunc(owned, func(owns func(string) bool) bool { return owns(channel) })
	}
	target.FirstAddr = func(room int, name string) string { return addrs[s.firstNode(room, t.owner(name))] }
	return target, nil
}

func (t *resumeTrial) play(ctx context.Context, s resumeScenario) (err error) {
	t.game.Sample()
	if err := s.fault(t, ctx); err != nil {
		return err
	}
	if err := t.playOn(); err != nil {
		return err
	}
	t.result.Faults, err = t.game.Finish()
	sample := t.game.Sample()
	t.result.Deliveries = sample.Delays.Count()
	t.result.Pause = slices.Max(sample.Longest)
	t.result.Resumed = t.game.Resumed()
	if err == nil && t.result.Resumed == 0 && t.result.Faults == (load.Faults{}) {
		err = errors.New("the fault has reached no player; use more of them")
	}
	return err
}

func (t *resumeTrial) playOn() error {
	if err := t.game.Wait(playBetween); err != nil {
		return err
	}
	return t.game.AwaitUninterrupted()
}

// addNode also takes the nodes that have ended out of the balancer.
func (t *resumeTrial) addNode(ctx context.Context) error {
	if err := t.fleet.AddRelay(ctx); err != nil {
		return err
	}
	t.balancer.SetBackends(t.fleet.RunningAddrs()...)
	return nil
}

// upgrade starts each new node before it drains an old one, as the chart does.
func (t *resumeTrial) upgrade(ctx context.Context) error {
	for node := range resumeNodes {
		if err := t.addNode(ctx); err != nil {
			return err
		}
		began := time.Now()
		if err := t.fleet.Stop(ctx, node, syscall.SIGTERM); err != nil {
			return err
		}
		t.result.LongestDrain = max(t.result.LongestDrain, time.Since(began))
	}
	return nil
}

// killEach begins with the node that has the first room to itself, before any shard has moved.
func (t *resumeTrial) killEach(ctx context.Context) error {
	first := t.owner(t.game.RoomName(0))
	if first < 0 {
		return fmt.Errorf("no node owns %s", t.game.RoomName(0))
	}
	for turn := range resumeNodes {
		if err := t.fleet.Stop(ctx, (first+turn)%resumeNodes, os.Kill); err != nil {
			return err
		}
		if err := t.playOn(); err != nil {
			return err
		}
		if err := t.addNode(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (t *resumeTrial) cutNetwork(context.Context) error {
	end := t.balancer.BeginOutage()
	defer end()
	return t.game.Wait(outageLength)
}

// freezeVictim lets the node continue, since the sessions that it still has must do no harm.
func (t *resumeTrial) freezeVictim(context.Context) error {
	if err := t.fleet.Freeze(victim); err != nil {
		return err
	}
	if err := t.game.Wait(observeFor); err != nil {
		return err
	}
	return t.fleet.Thaw(victim)
}

func (t *resumeTrial) killVictim(ctx context.Context) error {
	began := time.Now()
	if err := t.fleet.Stop(ctx, victim, os.Kill); err != nil {
		return err
	}
	err := t.game.AwaitAllResumed()
	t.result.AllBack = time.Since(began)
	return err
}
