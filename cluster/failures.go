package cluster

import (
	"sync"
	"time"
)

// reminderInterval is how often a lasting failure is worth a line in the log.
const reminderInterval = time.Minute

// failures knows what failed in the previous round of attempts, and when that was last reported.
type failures struct {
	mu                sync.Mutex
	previous, current map[string]time.Time
}

// isNews notes a failure, and reports whether it is new or due for a reminder.
func (f *failures) isNews(subject string, now time.Time) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	reported, lasts := f.previous[subject]
	news := !lasts || now.Sub(reported) >= reminderInterval
	if news {
		reported = now
	}
	if f.current == nil {
		f.current = map[string]time.Time{}
	}
	f.current[subject] = reported
	return news
}

// endRound forgets what has not failed again.
func (f *failures) endRound() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.previous, f.current = f.current, nil
}
