package transport

import (
	"cmp"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// shedPause gives the handlers of shed clients time to free their memory.
	shedPause = 2 * time.Millisecond
	// maxBudgetWait bounds one wait in awaitBudget.
	maxBudgetWait = 5 * time.Second
)

// enforceBudget waits for the memory budget to be exceeded. It then closes the
// clients that hold the most, until a tenth of the budget is free.
func (s *Server) enforceBudget() {
	budget := s.config.MemoryBudget
	target := budget / 10 * 9
	for {
		select {
		case <-s.pool.Over():
		case <-s.stopped:
			return
		}
		if s.pool.Used() > budget {
			for s.shedLargest(target) {
				if waitFor(shedPause, s.stopped) {
					return
				}
			}
		}
		close(*s.shedDone.Swap(new(make(chan struct{}))))
	}
}

// farOverBudget reports whether reading must stop. Thousands of clients that send
// at once would otherwise fill the memory faster than shedding frees it.
func (s *Server) farOverBudget() bool {
	budget := s.config.MemoryBudget
	return budget > 0 && s.pool.Used()-budget > budget/8
}

// awaitBudget blocks a connection's reader while the server is far over its budget.
// A shed connection does not wait, because its reader must exit to free its buffers.
func (s *Server) awaitBudget(slot *slot) {
	if !s.farOverBudget() {
		return
	}
	timeout := time.After(maxBudgetWait)
	for {
		shedDone := *s.shedDone.Load() // before the check, so that no close is missed
		if !s.farOverBudget() || slot.shed.Load() {
			return
		}
		select {
		case <-shedDone:
		case <-timeout:
			return
		case <-s.stopped:
			return
		}
	}
}

type shedCandidate struct {
	client
	slot                 *slot
	buffers, held, total int
}

// shedLargest closes clients until target bytes are in use, and reports whether it should be called again.
// Sizes change meanwhile, so one call takes only clients at least half as large as the largest.
// That includes clients that were shed earlier, which may hold more than they have reported yet.
func (s *Server) shedLargest(target int) bool {
	usedBefore := s.pool.Used()
	if usedBefore <= target {
		return false
	}
	var candidates []shedCandidate
	leaving := 0 // what clients that were shed earlier are about to free
	largest := 0
	for _, c := range s.admission.shedCandidates() {
		held, backlog := c.memory()
		c.held, c.total = held, held+backlog+c.buffers
		largest = max(largest, c.total)
		switch {
		case c.slot.shed.Load() && backlog == 0:
			leaving += c.total
		case c.total > 0:
			candidates = append(candidates, c)
		}
	}
	// What was freed or taken during the loop may be missing from the sizes, so no candidate is blamed for it.
	excess := min(usedBefore, s.pool.Used()) - target - leaving
	slices.SortFunc(candidates, func(a, b shedCandidate) int { return cmp.Compare(b.total, a.total) })
	for _, c := range candidates {
		if excess <= 0 || c.total < largest/2 {
			break
		}
		c.slot.shed.Store(true)
		// A shared backlog is freed only with its last holder, so shed says how much went.
		excess -= c.shed(reason.MemoryPressure.Because("the server is short of memory, and this client held %d bytes", c.total))
		// These are freed soon.
		excess -= c.held + c.buffers
	}
	return len(candidates) > 0 || leaving > 0
}
