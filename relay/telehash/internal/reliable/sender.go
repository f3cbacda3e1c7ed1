package reliable

import (
	"math"
	"time"

	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

type outgoing struct {
	packet.Frame
	sentAt         time.Duration
	missed, resent bool
}

type sender struct {
	queue []outgoing
	first uint32 // the seq of queue[0]
	sent  int    // how many of the queue have gone out
	size  int
	// progressAt is when the wait for the next acknowledgement began.
	progressAt, resentAt time.Duration
	// resendEarlier is how much sooner than resendAfter this end expects an acknowledgement.
	resendEarlier time.Duration
}

func (s *sender) push(f packet.Frame) {
	f.Seq, f.HasSeq = s.first+uint32(len(s.queue)), true
	s.queue = append(s.queue, outgoing{Frame: f})
	s.size += f.Size()
}

func (s *sender) exhausted() bool { return s.first >= math.MaxUint32-2*SendWindow }

func (s *sender) acknowledge(ack uint32, now time.Duration) error {
	if ack < s.first {
		return nil
	}
	if ack-s.first >= uint32(s.sent) {
		return ErrBadAck
	}
	count := int(ack-s.first) + 1
	resent := false
	for _, o := range s.queue[:count] {
		s.size -= o.Size()
		resent = resent || o.resent
	}
	if !resent { // after a resend, the ack gives no round-trip time
		s.resendEarlier = max(0, resendAfter-repeatEvery-2*(now-s.queue[0].sentAt))
	}
	clear(s.queue[:count])
	s.queue = s.queue[count:]
	if len(s.queue) == 0 {
		s.queue = nil
	}
	s.first = ack + 1
	s.sent -= count
	s.progressAt = now
	return nil
}

func (s *sender) noteMissing(miss []uint32) {
	for _, seq := range miss {
		if at := seq - s.first; at < uint32(s.sent) {
			s.queue[at].missed = true
		}
	}
}

func (s *sender) flush(now time.Duration, emit func(packet.Frame)) {
	if s.sent == 0 {
		s.progressAt = now
	} else if now-s.progressAt >= resendAfter-s.resendEarlier && now-s.resentAt >= repeatEvery {
		// The oldest holds everything up, and the newest shows the other end all its gaps.
		s.queue[0].missed = true
		s.queue[s.sent-1].missed = true
		s.resentAt = now
		s.resendEarlier -= s.resendEarlier / 16 // in case the other end has become slower
	}
	window := min(len(s.queue), SendWindow)
	for i := range window {
		if o := &s.queue[i]; i >= s.sent || o.missed && now-o.sentAt >= repeatEvery {
			o.sentAt = now
			o.missed = false
			o.resent = i < s.sent
			emit(o.Frame)
		}
	}
	s.sent = window
}
