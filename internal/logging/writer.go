package logging

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"
	"unicode"
)

// A queue writes lines on its own goroutine, which runs only while lines are waiting.
type queue struct {
	w io.Writer
	// midLine says that a write was cut short, as on a full disk. Only drain uses it.
	midLine bool

	mu    sync.Mutex
	lines [][]byte
	idle  chan struct{} // nil, or closed when the goroutine ends
}

func newQueue(w io.Writer) *queue { return &queue{w: w} }

func (q *queue) full() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.lines) >= queueLength
}

func (q *queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lines = append(q.lines, bytes.Clone(line))
	if q.idle == nil {
		q.idle = make(chan struct{})
		go q.drain()
	}
	return len(line), nil
}

func (q *queue) drain() {
	for lines := q.take(); len(lines) > 0; lines = q.take() {
		text := bytes.Join(lines, nil)
		if q.midLine {
			text = append([]byte("\n"), text...)
		}
		written, _ := q.w.Write(text) // there is nowhere to report a failure
		if written > 0 {
			q.midLine = text[written-1] != '\n'
		}
	}
}

func (q *queue) take() [][]byte {
	q.mu.Lock()
	defer q.mu.Unlock()
	lines := q.lines
	q.lines = nil
	if len(lines) == 0 {
		close(q.idle)
		q.idle = nil
	}
	return lines
}

func (q *queue) flush() {
	q.mu.Lock()
	idle := q.idle
	q.mu.Unlock()
	if idle != nil {
		select {
		case <-idle:
		case <-time.After(flushWait):
		}
	}
}

// jsonEscaper escapes the characters that JSON allows and terminals act on.
type jsonEscaper struct{ w io.Writer }

func (e jsonEscaper) Write(line []byte) (int, error) {
	escaped := make([]byte, 0, len(line))
	for _, r := range string(line) {
		if r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = append(escaped, string(r)...)
		}
	}
	_, err := e.w.Write(escaped)
	return len(line), err
}
