package transport

import "sync"

// A flushQueue holds the connections that a large flush did not reach. Workers
// flush them on other cores, so that a broadcast to a big channel does not keep an
// event loop from reading. A connection is in it at most once. Workers exit when it is empty.
type flushQueue struct {
	maxWorkers int

	mu      sync.Mutex
	waiting flushList
	workers int
}

func (q *flushQueue) add(more flushList) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.waiting.first == nil {
		q.waiting = more
		return
	}
	q.waiting.last.next = more.first
	q.waiting.last = more.last
}

// reserveWorker reports whether the caller must start a worker, and counts that worker.
func (q *flushQueue) reserveWorker() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	needed := q.waiting.first != nil && q.workers < q.maxWorkers
	if needed {
		q.workers++
	}
	return needed
}

// next returns a worker's next entry. After nil the worker is no longer counted, and must exit.
func (q *flushQueue) next() *flushEntry {
	q.mu.Lock()
	defer q.mu.Unlock()
	e := q.waiting.pop()
	if e == nil {
		q.waiting = flushList{}
		q.workers--
	}
	return e
}
