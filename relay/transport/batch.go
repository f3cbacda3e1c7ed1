package transport

import (
	"runtime"
	"sync/atomic"
)

// Hold defers the flushing of writes until the next Release, so that a socket
// is written once for all of them. Hold briefly: others' writes wait too.
func (s *Server) Hold() { s.batch.holds.Add(1) }

// Release ends a Hold and flushes what anyone has written, whatever other holds there are.
// It makes system calls that do not block; call it outside locks.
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

// A batch is the sockets that have been written to and not yet flushed.
type batch struct {
	holds atomic.Int32
	// A UDP port serves all players, so it never waits in the overflow.
	conns, ports entries
	unheld       chan struct{}
	overflow     overflow
	volleys      volleys
}

// A batchEntry is part of its socket, which adds it once and not again until its flush has begun.
type batchEntry struct {
	next   *batchEntry
	socket interface{ flush(*volley) (effort int) }
}

type entries struct{ latest atomic.Pointer[batchEntry] }

// A chain is entries in the order in which they were added.
type chain struct{ first, last *batchEntry }

func (es *entries) take() chain {
	c := chain{last: es.latest.Swap(nil)}
	for e := c.last; e != nil; {
		e.next, c.first, e = c.first, e, e.next
	}
	return c
}

func (c *chain) pop() (e *batchEntry) {
	if e = c.first; e != nil {
		c.first, e.next = e.next, nil
	}
	return e
}

func (b *batch) add(to *entries, e *batchEntry) {
	for {
		if e.next = to.latest.Load(); to.latest.CompareAndSwap(e.next, e) {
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

// flush leaves to the overflow the connections that one stint does not reach.
func (b *batch) flush() {
	conns, ports := b.conns.take(), b.ports.take()
	if conns.first != nil {
		b.stint(conns.pop)
	}
	if conns.first != nil {
		b.overflow.add(conns)
		b.recruit()
	}
	for e := ports.pop(); e != nil; e = ports.pop() {
		e.socket.flush(nil)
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
				// Raw system calls never yield. On one core, a busy loop would leave too little in return.
				if runtime.GOMAXPROCS(0) > 1 {
					runtime.Gosched()
				}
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
