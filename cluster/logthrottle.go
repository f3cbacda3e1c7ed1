package cluster

import (
	"sync"
	"time"
)

// reminderInterval is how often a lasting failure is logged again.
const reminderInterval = time.Minute

// A logThrottle keeps a retry loop from logging the same failure in every round.
type logThrottle struct {
	mu sync.Mutex
	// When each failure of the previous round, and of this one, was last logged.
	previous, current map[string]time.Time
}

// shouldLog records a failure, and reports whether it is new or due for a reminder.
func (t *logThrottle) shouldLog(subject string, now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	logged, repeated := t.previous[subject]
	due := !repeated || now.Sub(logged) >= reminderInterval
	if due {
		logged = now
	}
	if t.current == nil {
		t.current = map[string]time.Time{}
	}
	t.current[subject] = logged
	return due
}

// endRound forgets the failures that did not recur in this round.
func (t *logThrottle) endRound() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.previous = t.current
	t.current = nil
}
