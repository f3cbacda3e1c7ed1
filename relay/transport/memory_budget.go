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
	type candidate struct {
		client
		held, total int
	}
	var candidates []candidate
	for _, c := range s.admission.clients() {
		if held, backlog := c.memory(); held+backlog > 0 {
			candidates = append(candidates, candidate{c, held, held + backlog})
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.total, a.total) })
	for _, c := range candidates {
		if excess <= 0 || c.total < candidates[0].total/2 {
			break
		}
		// A shared backlog is freed only with its last holder, so shed says how much went.
		excess -= c.shed(reason.MemoryPressure.Because("the server is short of memory, and this client held %d bytes", c.total))
		// The handler frees these soon.
		excess -= c.held
	}
	return len(candidates) > 0
}
