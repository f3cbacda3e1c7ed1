package transport

import "github.com/bobbin-relay/bobbin/relay/reason"

// Admission counts what connections cost against Config.ConnectionMemory.
//
// A connection's fixed cost must fit, or it is refused. Its buffers cannot be
// refused, so they may take the count over the limit. That excess is charged to
// the memory budget, which closes clients if it is exceeded too.

func shortOfMemory() reason.Reason {
	return reason.ServerFull.Because("this server has no memory for another connection")
}

// fits reports whether the count may grow by so many bytes. The caller holds mu.
func (a *admission) fits(bytes int) bool {
	limit := a.config.ConnectionMemory
	return limit == 0 || bytes <= 0 || a.memory+bytes <= limit
}

// excess returns how far the count is over the limit. The caller holds mu.
func (a *admission) excess() int {
	if a.config.ConnectionMemory == 0 {
		return 0
	}
	return max(0, a.memory-a.config.ConnectionMemory)
}

// recount brings the count up to date after a slot has changed. The caller holds mu.
func (a *admission) recount(s *slot) {
	var size int32
	if s.admitted {
		size = s.cost + s.buffers
	}
	before := a.excess()
	a.memory += int(size - s.counted)
	s.counted = size
	if change := a.excess() - before; change != 0 {
		a.pool.Charge(change)
	}
}

// setCost changes a slot's fixed cost, or returns the reason to refuse its client.
func (a *admission) setCost(s *slot, cost int) reason.Reason {
	a.mu.Lock()
	defer a.mu.Unlock()
	if s.admitted && !a.fits(cost-int(s.cost)) {
		return shortOfMemory()
	}
	s.cost = int32(cost)
	a.recount(s)
	return reason.Reason{}
}

// addBuffers adds to the size of a slot's buffers, or subtracts if negative.
func (a *admission) addBuffers(s *slot, bytes int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	s.buffers += int32(bytes)
	a.recount(s)
}

// dropBuffers stops counting a slot's buffers.
func (a *admission) dropBuffers(s *slot) {
	a.mu.Lock()
	defer a.mu.Unlock()
	s.buffers = 0
	a.recount(s)
}

func (a *admission) memoryUsed() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.memory
}

// shedCandidates returns all clients. Their buffers are given only while there
// is an excess, since only then does freeing them relieve the memory budget.
func (a *admission) shedCandidates() []shedCandidate {
	a.mu.Lock()
	defer a.mu.Unlock()
	candidates := make([]shedCandidate, 0, a.total)
	for _, group := range a.slots {
		for s, c := range group {
			candidate := shedCandidate{client: c, slot: s}
			if a.excess() > 0 {
				candidate.buffers = int(s.buffers)
			}
			candidates = append(candidates, candidate)
		}
	}
	return candidates
}
