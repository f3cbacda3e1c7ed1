package transport

import "sync"

// An overflow is the rest of large batches. Workers flush it on other cores, so
// that those who made them go back to reading, and a crowd holds up nobody else.
// It has each socket at most once, and no worker while it is empty.
type overflow struct {
	maxWorkers int

	mu          sync.Mutex
	first, last *batchEntry
	workers     int
}

// add queues a chain of entries.
func (o *overflow) add(first, last *batchEntry) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.first == nil {
		o.first = first
	} else {
		o.last.next = first
	}
	o.last = last
}

// hire reports whether the caller is to start a worker.
func (o *overflow) hire() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	needed := o.first != nil && o.workers < o.maxWorkers
	if needed {
		o.workers++
	}
	return needed
}

// next returns nil to dismiss the worker.
func (o *overflow) next() *batchEntry {
	o.mu.Lock()
	defer o.mu.Unlock()
	e := o.first
	if e == nil {
		o.last = nil
		o.workers--
		return nil
	}
	o.first, e.next = e.next, nil
	return e
}
