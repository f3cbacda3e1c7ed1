package transport

import (
	"runtime"
	"sync/atomic"
)

// Hold defers the flushing of writes until the next Release, so that each socket
// is written once for all of them. Hold briefly: other goroutines' writes wait too.
func (s *Server) Hold() { s.flusher.holds.Add(1) }

// Release ends a Hold and flushes all writes, even if other holds remain.
// It makes non-blocking system calls, so call it outside locks.
func (s *Server) Release() {
	s.flusher.holds.Add(-1)
	s.flusher.flush()
}

// The cost of a flush is counted in small writes, which take 4 or 5 µs each.
const (
	// Copying bytesPerCost bytes takes as long as one small write.
	bytesPerCost = 8 << 10
	// maxFlushCost is how much a goroutine flushes before it turns to other work.
	maxFlushCost = 256
)

// A flusher tracks the sockets that have unflushed writes, and flushes them.
type flusher struct {
	holds atomic.Int32
	// UDP sockets are kept apart. Each serves all players, so it must never wait in the queue.
	conns, udpSockets flushStack
	wake              chan struct{} // signals a write outside any hold
	queue             flushQueue
	batches           writeBatchPool
}

// A flushEntry is a field of its socket. The socket adds it once, and not again until its flush has begun.
type flushEntry struct {
	next   *flushEntry
	socket interface{ flush(*writeBatch) (cost int) }
}

// A flushStack collects entries without a lock.
type flushStack struct{ top atomic.Pointer[flushEntry] }

func (s *flushStack) push(e *flushEntry) {
	for {
		e.next = s.top.Load()
		if s.top.CompareAndSwap(e.next, e) {
			return
		}
	}
}

// takeAll empties the stack and returns its entries, oldest first.
func (s *flushStack) takeAll() flushList {
	newest := s.top.Swap(nil)
	return flushList{first: reverse(newest), last: newest}
}

func reverse(e *flushEntry) (reversed *flushEntry) {
	for e != nil {
		next := e.next
		e.next = reversed
		reversed = e
		e = next
	}
	return reversed
}

// A flushList is a linked list of entries, oldest first.
type flushList struct{ first, last *flushEntry }

func (l *flushList) pop() *flushEntry {
	e := l.first
	if e != nil {
		l.first = e.next
		e.next = nil
	}
	return e
}

func (f *flusher) add(to *flushStack, e *flushEntry) {
	to.push(e)
	// Check after the push: a hold that is seen here has yet to flush, so it will find e.
	if f.holds.Load() == 0 {
		select {
		case f.wake <- struct{}{}:
		default:
		}
	}
}

// flush writes to connections up to maxFlushCost, queues the rest for workers, and flushes all UDP sockets.
func (f *flusher) flush() {
	conns, udpSockets := f.conns.takeAll(), f.udpSockets.takeAll()
	if conns.first != nil {
		f.flushSome(conns.pop)
	}
	if conns.first != nil {
		f.queue.add(conns)
		f.startWorker()
	}
	for e := udpSockets.pop(); e != nil; e = udpSockets.pop() {
		e.socket.flush(nil)
	}
}

// flushSome flushes entries up to maxFlushCost, and reports whether next ran out first.
func (f *flusher) flushSome(next func() *flushEntry) (finished bool) {
	batch := f.batches.get()
	defer f.batches.submitAndPut(batch)
	for cost := 0; cost < maxFlushCost; {
		e := next()
		if e == nil {
			return true
		}
		cost += e.socket.flush(batch)
	}
	return false
}

// startWorker starts one more worker, unless the queue is empty or has enough of them.
func (f *flusher) startWorker() {
	if f.queue.reserveWorker() {
		go f.drainQueue()
	}
}

func (f *flusher) drainQueue() {
	for !f.flushSome(f.queue.next) {
		f.startWorker()
		// Raw system calls never yield, so let other goroutines run. Not on a single core:
		// there a busy event loop would keep the core, and this worker would starve.
		if runtime.GOMAXPROCS(0) > 1 {
			runtime.Gosched()
		}
	}
}

// run flushes what is written outside any hold.
func (f *flusher) run(stopped <-chan struct{}) {
	for {
		select {
		case <-f.wake:
			f.flush()
		case <-stopped:
			return
		}
	}
}
