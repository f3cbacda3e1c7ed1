package reliable

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// A receiver counts in 64 bits, so that no seq makes it wrap.
type receiver struct {
	held map[uint64]packet.Frame
	size int
	next uint64 // the seq that the application needs
	seen uint64 // one past the highest seq that arrived, kept or not

	answerDue, repeated bool
	reportedAt          time.Duration
}

func (r *receiver) has(seq uint64) bool {
	_, ok := r.held[seq]
	return ok
}

func (r *receiver) accept(f packet.Frame, mayHold bool) {
	seq := uint64(f.Seq)
	r.answerDue, r.seen = true, max(r.seen, seq+1)
	switch {
	case seq < r.next:
		r.repeated = true
	case r.has(seq), seq-r.next >= ReceiveWindow:
	case mayHold || seq == r.next:
		if r.held == nil {
			r.held = map[uint64]packet.Frame{}
		}
		f.Miss = nil
		r.held[seq] = f
		r.size += f.Size()
	}
}

func (r *receiver) take() (packet.Frame, bool) {
	f, ok := r.held[r.next]
	if ok {
		delete(r.held, r.next)
		r.next++
		r.size -= f.Size()
		r.answerDue = true
	}
	return f, ok
}

func (r *receiver) ack() (uint32, bool) { return uint32(max(r.next, 1) - 1), r.next > 0 }

// report returns the gaps, if it is time to name them, and whether an ack is due.
func (r *receiver) report(now time.Duration) (miss []uint32, due bool) {
	if r.answerDue || now-r.reportedAt >= 2*repeatEvery {
		miss, r.reportedAt = r.gaps(), now
	}
	if r.repeated && r.next == r.seen {
		// Once it has had a miss without an ack, the reference switch overlooks
		// acks until one comes with a miss. A repeat may mean just that.
		miss = []uint32{uint32(r.next)}
	}
	due = r.answerDue && r.next > 0
	r.answerDue, r.repeated = false, false
	return miss, due
}

func (r *receiver) gaps() []uint32 {
	var miss []uint32
	for seq := r.next; seq < min(r.seen, r.next+ReceiveWindow) && len(miss) < packet.MaxMiss; seq++ {
		if !r.has(seq) {
			miss = append(miss, uint32(seq))
		}
	}
	return miss
}
