package transport

import "sync"

// An overflow is the rest of large batches. Workers flush it on other cores, so
// that those who made them go back to reading, and a crowd holds up nobody else.
// It has each connection at most once, and no worker while it is empty.
type overflow struct {
	maxWorkers int

	mu      sync.Mutex
	waiting chain
	workers int
}

func (o *overflow) add(more chain) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.waiting.first == nil {
		o.waiting = more
	} else {
		o.waiting.last.next, o.waiting.last = more.first, more.last
	}
}

// hire reports whether the caller is to start a worker.
func (o *overflow) hire() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	needed := o.waiting.first != nil && o.workers < o.maxWorkers
	if needed {
		o.workers++
	}
	return needed
}

// next returns nil to dismiss the worker.
func (o *overflow) next() *batchEntry {
	o.mu.Lock()
	defer o.mu.Unlock()
	e := o.waiting.pop()
	if e == nil {
		o.waiting = chain{}
		o.workers--
	}
	return e
}
