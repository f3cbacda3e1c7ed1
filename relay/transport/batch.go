package transport

import (
	"runtime"
	"sync/atomic"
)

// Hold defers the flushing of writes until the next Release, so that a socket
// is written once for all of them. Hold briefly: others' writes wait too.
func (s *Server) Hold() { s.batch.holds.Add(1) }

// Release ends a Hold and flushes what anyone has written, whatever other holds there are.
// It makes a millisecond or two of system calls at most; call it outside locks.
func (s *Server) Release() {
	s.batch.holds.Add(-1)
	s.batch.flush()
}

// Effort is counted in small writes, which take 4 or 5 µs each.
const (
	// bytesPerEffort take as long to copy as a small write takes in all.
	bytesPerEffort = 8 << 10
	// stintEffort is as much as a goroutine flushes before it turns to other work.
	stintEffort = 256
)

func effortOf(writes, bytes int) int { return writes + bytes/bytesPerEffort }

// A batch is the sockets that have been written to and not yet flushed.
type batch struct {
	holds    atomic.Int32
	latest   atomic.Pointer[batchEntry]
	unheld   chan struct{}
	overflow overflow
	volleys  volleys
}

// A batchEntry is part of its socket, which adds it once and not again until its flush has begun.
type batchEntry struct {
	next   *batchEntry
	socket interface{ flush(*volley) (effort int) }
}

func (b *batch) add(e *batchEntry) {
	for {
		if e.next = b.latest.Load(); b.latest.CompareAndSwap(e.next, e) {
			break
		}
	}
	// Read after the push, so that a hold seen here has yet to take the batch.
	if b.holds.Load() == 0 {
		select {
		case b.unheld <- struct{}{}:
		default:
		}
	}
}

// flush takes the sockets in the order in which they were first written, and
// leaves to the overflow those that one stint does not reach.
func (b *batch) flush() {
	var first *batchEntry
	last := b.latest.Swap(nil)
	if last == nil {
		return
	}
	for e := last; e != nil; {
		e.next, first, e = first, e, e.next
	}
	b.stint(func() (e *batchEntry) {
		if e = first; e != nil {
			first, e.next = e.next, nil
		}
		return e
	})
	if first != nil {
		b.overflow.add(first, last)
		b.recruit()
	}
}

// stint flushes what next returns, and reports whether it came to the end of that.
func (b *batch) stint(next func() *batchEntry) (finished bool) {
	v := b.volleys.take()
	defer b.volleys.finish(v)
	for effort := 0; effort < stintEffort; {
		e := next()
		if e == nil {
			return true
		}
		effort += e.socket.flush(v)
	}
	return false
}

// recruit starts one more worker on the overflow, if that has a use for one.
func (b *batch) recruit() {
	if b.overflow.hire() {
		go func() {
			for !b.stint(b.overflow.next) {
				b.recruit()
				runtime.Gosched() // raw system calls never yield
			}
		}()
	}
}

// run flushes what is written outside any hold.
func (b *batch) run(stopped <-chan struct{}) {
	for {
		select {
		case <-b.unheld:
			b.flush()
		case <-stopped:
			return
		}
	}
}
