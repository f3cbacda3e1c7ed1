package balance

import (
	"slices"
	"time"
)

const (
	// minGap is the difference in players below which nodes count as even.
	minGap = 16
	// Nodes hear of each other's players up to a second late, so in a rush each
	// seems to have the most. A round begins to move players only after patience.
	patience = 3 * time.Second
	// A round of moves lasts roundTime. If the cluster is still uneven then, the
	// balancer probably does not lead to the emptiest node, so the node rests.
	roundTime        = time.Minute
	minRest, maxRest = time.Minute, 30 * time.Minute
	// In a round, a node would ask all of its players in turnoverTime.
	turnoverTime = 20 * time.Second
)

// IsUneven reports whether a node with own players should send some back to the
// balancer. That is so if it has more than its share, and either far more or another node has far less.
func IsUneven(own int, others []int) bool {
	if len(others) == 0 {
		return false
	}
	total := own
	for _, players := range others {
		total += players
	}
	share := float64(total) / float64(len(others)+1)
	least := slices.Min(others)
	return own-least >= minGap && float64(own) > share && (float64(own) > 1.5*share || float64(least) < 0.7*share)
}

// An Evener paces the moves that even a cluster out. The zero Evener is ready to begin.
type Evener struct {
	last      time.Duration
	spent     time.Duration // of the present round
	rest      time.Duration
	restUntil time.Duration
	credit    float64
}

// Reset ends any rest, because the cluster has other nodes now.
func (e *Evener) Reset() { *e = Evener{last: e.last} }

// Step returns how many players may be asked to move now.
func (e *Evener) Step(now time.Duration, own int, others []int) int {
	elapsed := now - e.last
	e.last = now
	if !IsUneven(own, others) {
		e.Reset()
		return 0
	}
	if now < e.restUntil {
		return 0
	}
	e.spent += elapsed
	if e.spent > roundTime {
		e.rest = min(max(2*e.rest, minRest), maxRest)
		e.spent, e.restUntil = 0, now+e.rest
		return 0
	}
	if e.spent < patience {
		return 0
	}
	e.credit += float64(own) * elapsed.Seconds() / turnoverTime.Seconds()
	due := int(e.credit)
	e.credit -= float64(due)
	return due
}
