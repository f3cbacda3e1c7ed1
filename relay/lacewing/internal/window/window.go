// Package window paces what a native Bluewing client is sent. That client
// discards all but the first 300 messages of a read, so no more than that may
// ever wait in its socket. Its Pongs say how far it has read.
package window

import (
	"bytes"
	"math"

	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
)

// A Ping follows every batchMessages messages. Sending stops while maxUnanswered Pings have no Pong.
const batchMessages, maxUnanswered = 100, 2

// A Window holds back the messages that a client is not ready for. It is not
// safe for concurrent use.
type Window struct {
	write      func([]byte)
	held       bytes.Buffer
	inBatch    int
	unanswered int
}

// New returns a window in front of write, which must copy what it is given.
// Unanswered is the number of earlier Pings that the client has yet to answer.
func New(write func([]byte), unanswered int) *Window {
	return &Window{write: write, unanswered: unanswered}
}

// Held returns how many bytes are waiting.
func (w *Window) Held() int { return w.held.Len() }

// Full reports whether a further message would have to wait.
func (w *Window) Full() bool { return w.unanswered >= maxUnanswered }

// Write sends whole messages, now or after enough Pongs.
func (w *Window) Write(messages []byte) { w.held.Write(messages[w.writeAllowed(messages):]) }

// Ping sends a Ping, unless one is unanswered already.
func (w *Window) Ping() {
	if w.unanswered == 0 {
		w.endBatch()
	}
}

// Pong lets one more batch through.
func (w *Window) Pong() {
	w.unanswered = max(0, w.unanswered-1)
	w.held.Next(w.writeAllowed(w.held.Bytes()))
	if w.held.Len() == 0 {
		w.Discard()
	}
}

// Discard forgets what is waiting.
func (w *Window) Discard() { w.held = bytes.Buffer{} }

// writeAllowed writes as many messages as the window allows, and returns their size.
func (w *Window) writeAllowed(messages []byte) (written int) {
	for written < len(messages) && !w.Full() {
		end := written
		for ; end < len(messages) && w.inBatch < batchMessages; w.inBatch++ {
			_, length, _ := codec.NextFrame(messages[end:], math.MaxInt)
			end += length
		}
		w.write(messages[written:end])
		written = end
		if w.inBatch == batchMessages {
			w.endBatch()
		}
	}
	return written
}

func (w *Window) endBatch() {
	w.write(codec.Stream.Ping(nil))
	w.inBatch = 0
	w.unanswered++
}
