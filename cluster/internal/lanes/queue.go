// Package lanes multiplexes ordered streams of frames onto one link.
//
// Frames keep their order within a lane, and lanes take turns, so that a large
// frame or a flood in one delays the others by one piece at most. A lane is a
// byte stream of frames, each prefixed with its length. A batch is a run of pieces of
// those streams, each prefixed with its lane's number and its length. All three
// numbers are unsigned varints.
package lanes

import (
	"encoding/binary"
	"sync"
)

const (
	// Count is the number of lanes.
	Count = 257
	// FullBatchBytes is the size at which a batch takes no further piece.
	FullBatchBytes = 128 << 10

	maxPieceBytes = 64 << 10
	// A few emptied buffers of modest size are kept for the next frames.
	maxFreeLanes     = 32
	maxFreeLaneBytes = 128 << 10
)

// A Queue holds the frames that wait for one link. It is safe for concurrent use.
type Queue struct {
	limit int

	mu      sync.Mutex
	lanes   [Count]*lane
	pending []int   // the lanes that have bytes waiting, in the order of their turns
	free    []*lane // emptied, for reuse
	size    int
}

type lane struct {
	bytes []byte
	sent  int
}

// NewQueue returns a Queue that takes no more frames once it holds limit bytes.
func NewQueue(limit int) *Queue { return &Queue{limit: limit} }

// Push copies one frame, given as a head and further parts, to the end of a
// lane. It returns how many bytes now wait, and whether the frame is among them.
func (q *Queue) Push(number int, head []byte, parts ...[]byte) (waiting int, queued bool) {
	length := len(head)
	for _, part := range parts {
		length += len(part)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.size >= q.limit {
		return q.size, false
	}
	l := q.open(number)
	before := len(l.bytes)
	l.bytes = append(binary.AppendUvarint(l.bytes, uint64(length)), head...)
	for _, part := range parts {
		l.bytes = append(l.bytes, part...)
	}
	q.size += len(l.bytes) - before
	return q.size, true
}

// Len returns the number of bytes waiting.
func (q *Queue) Len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.size
}

// Take removes and returns the next batch, which is empty if nothing waits.
func (q *Queue) Take() []byte {
	q.mu.Lock()
	defer q.mu.Unlock()
	const pieceHeaderBytes = 5
	batch := make([]byte, 0, min(q.size+pieceHeaderBytes*len(q.pending), FullBatchBytes))
	served := 0
	for ; served < len(q.pending) && len(batch) < FullBatchBytes; served++ {
		number := q.pending[served]
		l := q.lanes[number]
		piece := l.next()
		batch = binary.AppendUvarint(batch, uint64(number))
		batch = binary.AppendUvarint(batch, uint64(len(piece)))
		batch = append(batch, piece...)
		q.size -= len(piece)
		if more := l.advance(len(piece)); more {
			q.pending = append(q.pending, number)
		} else {
			q.close(number)
		}
	}
	q.pending = q.pending[:copy(q.pending, q.pending[served:])]
	return batch
}

func (q *Queue) open(number int) *lane {
	if l := q.lanes[number]; l != nil {
		return l
	}
	var l *lane
	if last := len(q.free) - 1; last >= 0 {
		l = q.free[last]
		q.free = q.free[:last]
	} else {
		l = new(lane)
	}
	q.lanes[number] = l
	q.pending = append(q.pending, number)
	return l
}

func (q *Queue) close(number int) {
	l := q.lanes[number]
	q.lanes[number] = nil
	if len(q.free) < maxFreeLanes && cap(l.bytes) <= maxFreeLaneBytes {
		q.free = append(q.free, l)
	}
}

func (l *lane) next() []byte { return l.bytes[l.sent:min(len(l.bytes), l.sent+maxPieceBytes)] }

// advance notes that n bytes were sent, and reports whether more remain.
func (l *lane) advance(n int) bool {
	l.sent += n
	if l.sent >= len(l.bytes)/2 { // so that a lane that never empties does not grow for ever
		l.bytes = l.bytes[:copy(l.bytes, l.bytes[l.sent:])]
		l.sent = 0
	}
	return len(l.bytes) > 0
}
