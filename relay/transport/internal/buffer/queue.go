package buffer

import "iter"

// maxGrowth caps the chunks that small writes fill. An urgent write waits behind one chunk.
const maxGrowth = 32 << 10

// A Queue is output that waits for a socket. No write is split over two chunks,
// so every gap between chunks is a gap between messages. Writes must not be
// empty. The zero Queue is empty; it is not safe for concurrent use.
//
// The bytes that Front returned stay unchanged until Advance, so they may be sent without a lock.
type Queue struct {
	head, tail *chunk
	urgent     *chunk // holds the latest urgent write; nil once that is sent
	sent       int    // how much of head has been sent
	size       int
}

// Len returns how many bytes wait.
func (q *Queue) Len() int { return q.size }

// Write adds a copy of p.
func (q *Queue) Write(pool *Pool, p []byte) { q.copyAfter(pool, q.tail, p) }

// WriteUrgent adds a copy of p behind only the first chunk and earlier urgent writes.
func (q *Queue) WriteUrgent(pool *Pool, p []byte) {
	if q.urgent == nil {
		q.urgent = q.head
	}
	q.urgent = q.copyAfter(pool, q.urgent, p)
}

// Share adds p itself.
func (q *Queue) Share(pool *Pool, p []byte) {
	q.insert(q.tail, pool.link(p))
	q.size += len(p)
}

func (q *Queue) copyAfter(pool *Pool, c *chunk, p []byte) *chunk {
	if c == nil || len(p) > cap(c.data)-len(c.data) {
		size := len(p)
		if c != nil && !c.shared {
			size = max(size, min(2*len(c.data), maxGrowth))
		}
		c = q.insert(c, pool.get(size))
	}
	c.data = append(c.data, p...)
	q.size += len(p)
	return c
}

func (q *Queue) insert(after, c *chunk) *chunk {
	if after == nil {
		q.head = c
	} else {
		c.next, after.next = after.next, c
	}
	if after == q.tail {
		q.tail = c
	}
	return c
}

// Front returns the first piece of a queue that is not empty.
func (q *Queue) Front() []byte { return q.head.data[q.sent:] }

// Pieces yields all that waits, in order.
func (q *Queue) Pieces() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for c, sent := q.head, q.sent; c != nil && yield(c.data[sent:]); {
			c, sent = c.next, 0
		}
	}
}

// Advance removes the first n bytes.
func (q *Queue) Advance(pool *Pool, n int) {
	q.size -= n
	q.sent += n
	for q.head != nil && q.sent >= len(q.head.data) {
		c := q.head
		q.head, q.sent = c.next, q.sent-len(c.data)
		if c == q.urgent {
			q.urgent = nil
		}
		pool.put(c)
	}
	if q.head == nil {
		q.tail = nil
	}
}

// Cut removes all but the first piece, which may have begun to leave.
func (q *Queue) Cut(pool *Pool) {
	if q.head == nil {
		return
	}
	for c := q.head.next; c != nil; c = c.next {
		pool.forget(c)
	}
	q.head.next = nil
	q.tail = q.head
	q.urgent = nil
	q.size = len(q.Front())
}

// Clear removes everything, and returns how much memory that freed.
func (q *Queue) Clear(pool *Pool) (freed int) {
	for c := q.head; c != nil; c = c.next {
		freed += pool.forget(c)
	}
	*q = Queue{}
	return freed
}
