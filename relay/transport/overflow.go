package transport

import (
	"runtime"
	"sync"
)

// An overflow flushes the rest of large batches on other cores, so that those
// who made them go back to reading, and a crowd holds up nobody else. It has
// each socket at most once, and no goroutine while it is empty.
type overflow struct {
	maxWorkers int

	mu          sync.Mutex
	first, last *batchEntry
	workers     int
}

// add queues a chain of entries.
func (o *overflow) add(first, last *batchEntry) {
	o.mu.Lock()
	if o.first == nil {
		o.first = first
	} else {
		o.last.next = first
	}
	o.last = last
	o.mu.Unlock()
	o.recruit()
}

func (o *overflow) recruit() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.first != nil && o.workers < o.maxWorkers {
		o.workers++
		go o.work()
	}
}

func (o *overflow) work() {
	effort := 0
	for e := o.next(); e != nil; e = o.next() {
		if effort += e.socket.flush(); effort >= stintEffort {
			effort = 0
			o.recruit()
			runtime.Gosched() // raw system calls never yield
		}
	}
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
