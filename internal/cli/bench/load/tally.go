package load

import (
	"fmt"
	"time"
)

// Faults counts what went wrong between players that are not doomed.
type Faults struct {
	Lost       int64 `json:"lost"`
	Duplicated int64 `json:"duplicated"`
	Reordered  int64 `json:"reordered"`
	// Wrong deliveries were altered, echoed or from another room.
	Wrong int64 `json:"wrong"`
	// Departures counts the times that a player was told that it or another had left.
	Departures int64 `json:"departures"`
	// Only Go clients count the rest. NewIDs counts the players who started anew.
	NewIDs       int64 `json:"newIds,omitempty"`
	MastersLost  int64 `json:"mastersLost,omitempty"`
	SendsRefused int64 `json:"sendsRefused,omitempty"`
}

func (f Faults) String() string {
	text := fmt.Sprintf("%d lost, %d duplicated, %d reordered, %d wrong, %d false departures", f.Lost, f.Duplicated, f.Reordered, f.Wrong, f.Departures)
	if f.NewIDs+f.MastersLost+f.SendsRefused > 0 {
		text += fmt.Sprintf(", %d new ids, %d masters lost, %d sends refused", f.NewIDs, f.MastersLost, f.SendsRefused)
	}
	return text
}

// A Sample is what arrived in one stretch of time.
type Sample struct {
	Elapsed time.Duration
	// Delays has one entry per delivery.
	Delays Histogram
	// Longest is the longest delay in each room.
	Longest []time.Duration
}

// maxSkipped limits how many gaps are remembered. Beyond it, a late message counts as a duplicate.
const maxSkipped = 1 << 12

// A tally judges deliveries. It does no I/O and has no lock.
type tally struct {
	now      time.Duration // of the read being judged
	sample   *Sample
	faults   Faults
	received int64 // distinct messages
	heard    int64 // pairs of receiver and sender between which a probe has passed
	resumed  int64 // players who have resumed at least once
	skipped  map[delivery]bool
}

type delivery struct {
	to     *player
	sender uint32
	number uint64
}

func (t *tally) deliver(to *player, payload []byte) {
	s, ok := readStamp(payload)
	r := to.room
	switch {
	case !ok || s.room != r.index || int(s.sender) >= len(to.next) || s.sender == to.slot:
		t.faults.Wrong++
	case s.number == 0:
		if to.next[s.sender] == 0 {
			to.next[s.sender] = 1
			t.heard++
		}
	case to.doomed || r.members[s.sender].doomed:
	case s.number == to.next[s.sender]:
		to.next[s.sender]++
		t.count(s)
	default:
		t.outOfOrder(to, s)
	}
}

func (t *tally) outOfOrder(to *player, s stamp) {
	next, this := &to.next[s.sender], delivery{to, s.sender, s.number}
	switch {
	case s.number > *next:
		for number := *next; number < s.number && len(t.skipped) < maxSkipped; number++ {
			t.skipped[delivery{to, s.sender, number}] = true
		}
		*next = s.number + 1
	case t.skipped[this]:
		delete(t.skipped, this)
		t.faults.Reordered++
	default:
		t.faults.Duplicated++
		return
	}
	t.count(s)
}

func (t *tally) count(s stamp) {
	delay := t.now - s.sent
	t.received++
	t.sample.Delays.add(delay)
	t.sample.Longest[s.room] = max(t.sample.Longest[s.room], delay)
}

// departure notes that a player was told that the peer with this id has left.
func (t *tally) departure(told *player, id uint16) {
	if told.doomed {
		return
	}
	for _, m := range told.room.members {
		if m.doomed && m.id == id {
			return
		}
	}
	t.faults.Departures++
}
