package balance

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
)

func TestHome(t *testing.T) {
	const self, other = 1, 2
	for name, c := range map[string]struct {
		channels []Channel
		want     cluster.NodeID
	}{
		"no channel":               {nil, 0},
		"a quiet one":              {[]Channel{{other, 0.5}}, 0},
		"one that cannot gather":   {[]Channel{{0, 100}}, 0},
		"a busy one":               {[]Channel{{other, 30}, {3, 2}, {0, 100}}, other},
		"one here":                 {[]Channel{{self, 30}}, self},
		"a somewhat busier one":    {[]Channel{{other, 50}, {self, 30}}, self},
		"a much busier one":        {[]Channel{{self, 10}, {other, 30}}, other},
		"one here that is at rest": {[]Channel{{self, 0.9}, {other, 1}}, other},
	} {
		if got := Home(self, c.channels); got != c.want {
			t.Errorf("%s: got node %d, want %d", name, got, c.want)
		}
	}
}

func TestAMeterKeepsItsRateBetweenSamples(t *testing.T) {
	m := NewMeter(time.Minute)
	m.Add(60)
	for _, step := range []struct {
		after time.Duration
		want  float64
	}{{sampleTime / 2, 0}, {2 * time.Second, 30}, {2*time.Second + sampleTime/2, 30}, {4 * time.Second, 0}} {
		if got := m.Rate(time.Minute + step.after); got != step.want {
			t.Errorf("after %s the rate is %v, want %v", step.after, got, step.want)
		}
	}
}

// evenOut runs the nodes' eveners, with a balancer that picks among the first `reachable` nodes at random.
func evenOut(players []int, reachable int, duration time.Duration) (moves int) {
	random := rand.New(rand.NewPCG(1, 2))
	eveners := make([]Evener, len(players))
	for now := time.Duration(0); now < duration; now += cluster.TickInterval {
		for i := range players {
			for range eveners[i].Step(now, players[i], slices.Delete(slices.Clone(players), i, i+1)) {
				players[i]--
				players[random.IntN(reachable)]++
				moves++
			}
		}
	}
	return moves
}

func TestANewNodeGetsHalfOfItsShareWithinAMinute(t *testing.T) {
	for _, nodes := range []int{2, 4, 10, 50} {
		players := append(slices.Repeat([]int{300}, nodes-1), 0)
		evenOut(players, nodes, time.Minute)
		if share := 300 * (nodes - 1) / nodes; players[nodes-1] < share/2 {
			t.Errorf("of %d nodes the new one has %d players, and its share is %d", nodes, players[nodes-1], share)
		}
		evenOut(players, nodes, time.Minute) // a large cluster needs a second round to become even
		if moves := evenOut(players, nodes, time.Minute); moves > 0 {
			t.Errorf("%d nodes go on with %d moves, at %v", nodes, moves, players)
		}
	}
}

func TestMovesThatDoNotHelpBecomeRare(t *testing.T) {
	moves := evenOut([]int{300, 300, 0}, 2, 2*time.Hour)
	if ceaseless := 600 * int(2*time.Hour/turnoverTime); moves == 0 || moves > ceaseless/10 {
		t.Errorf("there are %d moves, against %d without a rest", moves, ceaseless)
	}
}

func TestLateNewsOfARushMovesNobody(t *testing.T) {
	var e Evener
	for now := time.Duration(0); now < time.Minute; now += cluster.TickInterval {
		heard := 1000
		if now < 2*time.Second {
			heard = 0
		}
		if due := e.Step(now, 1000, []int{heard, heard}); due > 0 {
			t.Fatalf("%d players are to move at %s", due, now)
		}
	}
}

func TestSmallDifferencesAreLeftAlone(t *testing.T) {
	if IsUneven(minGap-1, []int{0}) || IsUneven(1100, []int{900, 1000}) || IsUneven(100, nil) || !IsUneven(minGap, []int{0}) {
		t.Error("a verdict is wrong")
	}
}
