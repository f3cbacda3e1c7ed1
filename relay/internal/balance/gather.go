// Package balance decides which resumable players a node asks to move, and where.
//
// Nothing here does I/O, reads a clock or takes a lock.
package balance

import (
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
)

const (
	// minRate is the messages a second below which a channel costs too little to move for.
	minRate = 1
	// A player leaves a node only for a channel that is so many times as busy as
	// any that the node owns. Two channels that are about as busy then cause no moves back and forth.
	advantage = 2
	// sampleTime is the least time over which a rate is measured.
	sampleTime = time.Second
)

// A Channel is one of a player's channels.
type Channel struct {
	// Owner is zero if players cannot gather there: the node has no public address, or the channel is too large.
	Owner cluster.NodeID
	Rate  float64
}

// Home returns the node on which a player that is now on self costs least, or zero if it makes no difference.
func Home(self cluster.NodeID, channels []Channel) cluster.NodeID {
	var busiest, busiestHere Channel
	for _, c := range channels {
		if c.Owner == 0 || c.Rate < minRate {
			continue
		}
		if c.Rate > busiest.Rate {
			busiest = c
		}
		if c.Owner == self && c.Rate > busiestHere.Rate {
			busiestHere = c
		}
	}
	if busiest.Rate > advantage*busiestHere.Rate {
		return busiest.Owner
	}
	return busiestHere.Owner
}

// A Meter measures how busy a channel is. Counting costs one addition.
type Meter struct {
	count uint32
	rate  float32
	since time.Duration
}

// NewMeter returns a meter that starts at a time.
func NewMeter(now time.Duration) Meter { return Meter{since: now} }

// Add counts messages.
func (m *Meter) Add(messages int) { m.count += uint32(messages) }

// Rate returns the messages a second between the last two samples.
func (m *Meter) Rate(now time.Duration) float64 {
	if elapsed := now - m.since; elapsed >= sampleTime {
		m.rate = float32(float64(m.count) / elapsed.Seconds())
		m.count, m.since = 0, now
	}
	return float64(m.rate)
}
