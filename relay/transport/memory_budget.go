package transport

import (
	"cmp"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// shedPause gives the handlers of shed clients time to free their memory.
const shedPause = 2 * time.Millisecond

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
		if s.pool.Used() <= budget {
			continue
		}
		for s.shedLargest(s.pool.Used() - target) {
			if waitFor(shedPause, s.stopped) {
				return
			}
		}
	}
}

// shedLargest closes clients to free excess bytes, and reports whether it closed any.
// Sizes change meanwhile, so one call takes only clients at least half as large as the largest.
func (s *Server) shedLargest(excess int) bool {
	if excess <= 0 {
		return false
	}
	candidates := s.admission.shedCandidates()
	for i := range candidates {
		c := &candidates[i]
		held, backlog := c.memory()
		c.held, c.total = held, held+backlog+c.buffers
	}
	candidates = slices.DeleteFunc(candidates, func(c shedCandidate) bool { return c.total == 0 })
	slices.SortFunc(candidates, func(a, b shedCandidate) int { return cmp.Compare(b.total, a.total) })
	for _, c := range candidates {
		if excess <= 0 || c.total < candidates[0].total/2 {
			break
		}
		if c.buffers > 0 {
			s.admission.markShed(c.slot)
		}
		// A shared backlog is freed only with its last holder, so shed says how much went.
		excess -= c.shed(reason.MemoryPressure.Because("the server is short of memory, and this client held %d bytes", c.total))
		// These are freed soon.
		excess -= c.held + c.buffers
	}
	return len(candidates) > 0
}

type shedCandidate struct {
	client
	slot                 *slot
	buffers, held, total int
}
