package transport

import "sync/atomic"

// Hold defers the flushing of writes until the next Release, so that a socket
// is written once for all of them. Hold briefly: others' writes wait too.
func (s *Server) Hold() { s.batch.holds.Add(1) }

// Release ends a Hold and flushes what anyone has written, whatever other holds there are.
// It makes a millisecond or two of system calls at most; call it outside locks.
func (s *Server) Release() {
	s.batch.holds.Add(-1)
	s.batch.flush()
}

// Effort is counted in small writes, which take about 5 µs each.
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
}

// A batchEntry is part of its socket, which adds it once and not again until its flush has begun.
type batchEntry struct {
	next   *batchEntry
	socket interface{ flush() (effort int) }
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
	for e := last; e != nil; {
		e.next, first, e = first, e, e.next
	}
	for effort := 0; first != nil && effort < stintEffort; {
		e := first
		first, e.next = e.next, nil
		effort += e.socket.flush()
	}
	if first != nil {
		b.overflow.add(first, last)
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
