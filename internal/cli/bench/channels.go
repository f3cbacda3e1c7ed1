package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bobbin-relay/bobbin/internal/cli/bench/fleet"
)

// The cases of the channel requests.
const (
	matchRush     = "match-rush"
	matchRushKill = "match-rush-kill"
	propertyWrite = "property-write"
	filteredList  = "filtered-list"
	matchScaling  = "match-10x-pool"
)

const (
	channelNodes = 3
	roomSize     = 4
)

// ChannelOptions size the cases of [RunChannels].
type ChannelOptions struct {
	// Players call match at once.
	Players int
	// Rooms have members who write properties.
	Rooms int
	// Channels are listed, and are in the larger pool.
	Channels int
}

// Check returns what is wrong with the options.
func (c ChannelOptions) Check() error {
	switch {
	case c.Players < roomSize:
		return fmt.Errorf("--players must be at least %d", roomSize)
	case c.Rooms < 1:
		return errors.New("--rooms must be at least 1")
	case c.Channels < 10*poolVisitors:
		return fmt.Errorf("--channels must be at least %d", 10*poolVisitors)
	}
	return nil
}

// ChannelResults are what [RunChannels] found. A case that was not run is absent.
type ChannelResults struct {
	Rushes []Rush     `json:"rushes,omitempty"`
	Write  *WriteCost `json:"write,omitempty"`
	List   *ListTime  `json:"list,omitempty"`
	Pool   *PoolCost  `json:"pool,omitempty"`
}

// A channelRun is one case on its own nodes.
type channelRun struct {
	*Options
	sizes   ChannelOptions
	nodes   *fleet.Fleet
	players []*channelPlayer
	results *ChannelResults
}

type channelCase struct {
	name    string
	measure func(*channelRun, context.Context) error
}

// RunChannels measures quick match, property writes and filtered lists on three nodes.
func RunChannels(ctx context.Context, o Options, sizes ChannelOptions) (*Report, error) {
	cases := slices.DeleteFunc([]channelCase{
		{matchRush, func(r *channelRun, ctx context.Context) error { return r.measureRush(ctx, matchRush) }},
		{matchRushKill, func(r *channelRun, ctx context.Context) error { return r.measureRush(ctx, matchRushKill) }},
		{propertyWrite, (*channelRun).measureWrites},
		{filteredList, (*channelRun).measureList},
		{matchScaling, (*channelRun).measurePool},
	}, func(c channelCase) bool { return !o.picks(c.name) })
	if len(cases) == 0 {
		return nil, fmt.Errorf("no case matches %q", o.Only)
	}
	if err := o.needBobbin(ctx); err != nil {
		return nil, err
	}
	report := newReport()
	for _, c := range cases {
		o.logf("%s", c.name)
		r := &channelRun{Options: &o, sizes: sizes, results: &report.Channels}
		if err := r.run(ctx, c); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
	}
	report.Goals = report.Channels.goals()
	return report, nil
}

func (r *channelRun) run(ctx context.Context, c channelCase) (err error) {
	r.nodes, err = fleet.StartBobbin(ctx, []string{r.Bobbin}, channelNodes)
	if err != nil {
		return err
	}
	defer r.nodes.Close()
	defer r.closePlayers()
	return c.measure(r, ctx)
}

// cpuPer returns the nodes' nanoseconds of CPU for each of the operations that work counts.
func (r *channelRun) cpuPer(work func() (operations int64, err error)) (float64, error) {
	before, err := r.nodes.Usage()
	if err != nil {
		return 0, err
	}
	operations, err := work()
	if err != nil {
		return 0, err
	}
	after, err := r.nodes.Usage()
	return float64(after.CPU-before.CPU) / float64(operations), err
}

func (c ChannelResults) broken() error {
	for _, r := range c.Rushes {
		if r.Overfull > 0 || r.Failures > 0 {
			return fmt.Errorf("%s: %d rooms are overfull, and %d players failed", r.Case, r.Overfull, r.Failures)
		}
	}
	return nil
}

func (c ChannelResults) goals() (goals []Goal) {
	for _, r := range c.Rushes {
		if r.Case == matchRush {
			goals = append(goals,
				atMost(float64((r.Players+roomSize-1)/roomSize), "", r.Case+": rooms", float64(r.Rooms)),
				atMost(2, " s", r.Case+": time until all are placed", r.Took.Seconds()))
		}
		goals = append(goals,
			atMost(0, "", r.Case+": overfull rooms", float64(r.Overfull)),
			atMost(0, "", r.Case+": players who failed", float64(r.Failures)))
	}
	if w := c.Write; w != nil {
		goals = append(goals,
			atMost(2, "×", propertyWrite+": CPU with an empty store, against a message", w.EmptyStore/w.Message),
			atMost(2, "×", propertyWrite+": CPU with a full store, against a message", w.FullStore/w.Message),
			atMost(1.1, "×", propertyWrite+": CPU with a full store, against an empty one", w.FullStore/w.EmptyStore))
	}
	if l := c.List; l != nil {
		goals = append(goals, atMost(100, " ms", fmt.Sprintf("%s: median time over %d channels", filteredList, l.Channels), milliseconds(l.Median)))
	}
	if p := c.Pool; p != nil {
		goals = append(goals, atMost(1.3, "×", matchScaling+": CPU per match, against the smaller pool", p.Large.CPU/p.Small.CPU))
	}
	return goals
}

func (c ChannelResults) tables() string {
	rushes := [][]string{{"Case", "Players", "Waiting at the kill", "Rooms", "Time", "Overfull", "Failures"}}
	for _, r := range c.Rushes {
		rushes = append(rushes, []string{
			r.Case, fmt.Sprint(r.Players), formatCount(float64(r.WaitingAtKill)), fmt.Sprint(r.Rooms),
			formatDuration(r.Took), fmt.Sprint(r.Overfull), fmt.Sprint(r.Failures),
		})
	}
	costs := [][]string{{"Case", "What", "Measured"}}
	if w := c.Write; w != nil {
		costs = append(costs,
			[]string{propertyWrite, "CPU of a message", formatNanos(w.Message)},
			[]string{propertyWrite, "CPU of a write to an empty store", formatNanos(w.EmptyStore)},
			[]string{propertyWrite, "CPU of a write to a full store", formatNanos(w.FullStore)})
	}
	if l := c.List; l != nil {
		what := fmt.Sprintf("time to find %d of %d channels: median, longest", l.Found, l.Channels)
		costs = append(costs, []string{filteredList, what, formatDuration(l.Median) + ", " + formatDuration(l.Longest)})
	}
	if p := c.Pool; p != nil {
		for _, size := range []PoolSize{p.Small, p.Large} {
			costs = append(costs, []string{matchScaling, fmt.Sprintf("CPU of a match and a leave, with %d open channels", size.Channels), formatNanos(size.CPU)})
		}
	}
	return table(rushes) + table(costs)
}
