package bench

import (
	"fmt"
	"slices"
	"time"
)

// A Goal is a figure beside what it should be.
type Goal struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit"`
	// Bound is "at least" or "at most".
	Bound string  `json:"bound"`
	Limit float64 `json:"limit"`
	Met   bool    `json:"met"`
}

func atLeast(limit float64, unit, name string, value float64) Goal {
	return Goal{Name: name, Value: value, Unit: unit, Bound: "at least", Limit: limit, Met: value >= limit}
}

func atMost(limit float64, unit, name string, value float64) Goal {
	return Goal{Name: name, Value: value, Unit: unit, Bound: "at most", Limit: limit, Met: value <= limit}
}

// maxUnnoticedDelay, in milliseconds, is the longest delay that counts as no pause: three frames at 30 Hz.
const maxUnnoticedDelay = 100

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func find(results []Result, name, server string) (Result, bool) {
	index := slices.IndexFunc(results, func(r Result) bool { return r.Case == name && r.Server == server })
	if index < 0 {
		return Result{}, false
	}
	return results[index], true
}

// speedGoals returns the goals whose cases have been run.
func speedGoals(results []Result) []Goal {
	return slices.Concat(goalsAgainstNATS(results), goalsAgainstOneNode(results), goalsOfTLS(results), goalsOfVariants(results))
}

func goalsAgainstNATS(results []Result) (goals []Goal) {
	efficiency := map[string]float64{
		matchRooms: 2, bigRoom: 1.5, flood: 4, secureWebSocket: 2,
		onThreeNodes(matchRooms): 2.5, onThreeNodes(bigRoom): 1.5, onThreeNodes(flood): 3,
	}
	for _, ours := range results {
		theirs, ok := find(results, ours.Case, nats)
		switch {
		case !ok || ours.Server != bobbin:
		case ours.Case == memory:
			goals = append(goals, atLeast(8, "×", "memory: connections per byte, against NATS", theirs.BytesPerConnection/max(ours.BytesPerConnection, 1)))
		default:
			p50 := atMost(1, "×", ours.Case+": p50 delay, against NATS", float64(ours.P50)/float64(theirs.P50))
			if ours.Nodes > 1 {
				p50 = atMost(2, " ms", ours.Case+": p50 delay, above NATS's", milliseconds(ours.P50-theirs.P50))
			}
			slack := float64(min(ours.Nodes, 2))
			goals = append(goals,
				atLeast(efficiency[ours.Case], "×", ours.Case+": deliveries per CPU-second, against NATS", theirs.CPUNanosPerDelivery/ours.CPUNanosPerDelivery),
				p50,
				atMost(slack, "×", ours.Case+": p99 delay, against NATS", float64(ours.P99)/float64(theirs.P99)))
		}
	}
	return goals
}

// goalsAgainstOneNode say what a cluster costs, against the same players on one node.
func goalsAgainstOneNode(results []Result) (goals []Goal) {
	for _, pair := range []struct {
		cluster, alone string
		limit          float64
	}{
		{onThreeNodes(matchRooms), matchRooms, 2},
		{onSixNodes(matchRooms), matchRooms, 4},
		{onThreeNodes(fewRooms), fewRooms, 3},
		{onThreeNodes(gathered), resumable, 1.5},
		{onSixNodes(gathered), resumable, 1.5},
	} {
		cluster, hasCluster := find(results, pair.cluster, bobbin)
		alone, hasAlone := find(results, pair.alone, bobbin)
		if hasCluster && hasAlone {
			goals = append(goals, cpuGoal(pair.limit, cluster, alone),
				atMost(3, " ms", cluster.Case+": p50 delay, above that of "+alone.Case, milliseconds(cluster.P50-alone.P50)))
		}
	}
	return goals
}

func goalsOfTLS(results []Result) (goals []Goal) {
	secure, hasSecure := find(results, secureWebSocket, bobbin)
	plain, hasPlain := find(results, webSocket, bobbin)
	if hasSecure && hasPlain {
		goals = append(goals, cpuGoal(1.5, secure, plain))
	}
	if r, ok := find(results, secureMemory, bobbin); ok {
		goals = append(goals, atMost(14, " KiB", r.Case+": memory per connection", r.BytesPerConnection/1024))
	}
	return goals
}

func cpuGoal(limit float64, r, base Result) Goal {
	return atMost(limit, "×", r.Case+": CPU per delivery, against "+base.Case, r.CPUNanosPerDelivery/base.CPUNanosPerDelivery)
}

func goalsOfVariants(results []Result) (goals []Goal) {
	cost := map[string]float64{blasts: 1, webSocket: 1.3, moreChannels: 1.3, moreConnections: 1.3, largerRooms: 1.3}
	match, hasMatch := find(results, matchRooms, bobbin)
	for _, r := range results {
		oneCore, hasOneCore := find(results, onOneCore(r.Case), bobbin)
		switch limit, isVariant := cost[r.Case]; {
		case r.Server != bobbin:
		case isVariant && hasMatch:
			goals = append(goals, cpuGoal(limit, r, match))
		case r.Case == bigRoom: // a few per message, shared by 199 recipients
			goals = append(goals, atMost(0.05, "", r.Case+": allocations per delivery", r.AllocationsPerDelivery))
		case r.Case == besideCrowd:
			goals = append(goals, atMost(maxUnnoticedDelay, " ms", r.Case+": longest delay", milliseconds(r.Longest)))
		case hasOneCore:
			goals = append(goals, atLeast(1, "×", r.Case+": deliveries a second, against one core", r.DeliveriesPerSecond/oneCore.DeliveriesPerSecond))
		}
	}
	return goals
}

// failoverGoals returns the goals whose scenarios have been run.
func failoverGoals(failovers []Failover) (goals []Goal) {
	pauses := map[string]float64{drain: 250, scaleOut: 250, kill: 3000, freeze: 5000}
	plainKill := slices.IndexFunc(failovers, func(f Failover) bool { return f.Scenario == kill })
	for _, f := range failovers {
		switch limit, limited := pauses[f.Scenario]; {
		case limited:
			goals = append(goals, atMost(limit, " ms", f.Scenario+": longest pause", milliseconds(f.Pause)))
		case f.Scenario == manyChannels && plainKill >= 0:
			goals = append(goals, atMost(1000, " ms", f.Scenario+": pause beyond that of "+kill, milliseconds(f.Pause-failovers[plainKill].Pause)))
		case f.Scenario == saturation:
			goals = append(goals, atMost(0, "", f.Scenario+": nodes declared dead", f.NodesLost))
		}
		if f.UntouchedPause > 0 {
			goals = append(goals, atMost(maxUnnoticedDelay, " ms", f.Scenario+": longest delay in untouched channels", milliseconds(f.UntouchedPause)))
		}
		if f.ReturnPause > 0 {
			goals = append(goals, atMost(maxUnnoticedDelay, " ms", f.Scenario+": longest delay after the node continues", milliseconds(f.ReturnPause)))
		}
	}
	return goals
}

func resumptionGoals(resumptions []Resumption) (goals []Goal) {
	pauses := map[string]float64{resumeUpgrade: 250, resumeCrashes: 1000, resumeOutage: milliseconds(outageLength) + 1000, resumeFrozen: 6000}
	for _, r := range resumptions {
		if limit, limited := pauses[r.Scenario]; limited {
			goals = append(goals, atMost(limit, " ms", r.Scenario+": longest pause", milliseconds(r.Pause)))
		}
		switch r.Scenario {
		case resumeUpgrade:
			goals = append(goals, atMost(10, " s", r.Scenario+": longest time until an old node is gone", r.LongestDrain.Seconds()))
		case resumeCrowd:
			goals = append(goals, atMost(5, " s", fmt.Sprintf("%s: time until all %d players are back", r.Scenario, r.Players), r.AllBack.Seconds()))
		}
	}
	return goals
}

func costGoals(costs []Cost) (goals []Goal) {
	for _, c := range costs {
		if c.Scenario == resumeMemory {
			goals = append(goals, atMost(1, " KiB", c.Scenario+": memory per idle player, beyond a plain one's", (c.Resumable-c.Plain)/1024))
		} else {
			goals = append(goals, atMost(1.25, "×", c.Scenario+": CPU per delivery, against plain players", c.Resumable/c.Plain))
		}
	}
	return goals
}
