// Package reliable is one end of a reliable telehash channel, as a state
// machine: frames and time go in, frames come out. It does no I/O and reads no clock.
//
// Its numbers suit the reference switch, which acknowledges a second late,
// takes 50 frames ahead, resends only its newest frame unless told of a gap,
// and forgets a channel on which it has sent nothing for ten seconds.
package reliable

import (
	"errors"
	"time"

	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

const (
	// SendWindow is how many frames may be unacknowledged.
	SendWindow = 50
	// ReceiveWindow is how far ahead of the application frames are kept.
	ReceiveWindow = 1024
	// GiveUpAfter is how long the other end may leave a stream without an answer.
	GiveUpAfter = 20 * time.Second

	resendAfter    = 1500 * time.Millisecond
	repeatEvery    = 250 * time.Millisecond
	keepAliveAfter = 4 * time.Second
)

// The ways in which a stream fails.
var (
	ErrSilent    = errors.New("nothing has arrived on the channel for 20 seconds")
	ErrStuck     = errors.New("nothing has been acknowledged on the channel for 20 seconds")
	ErrExhausted = errors.New("the channel has used up its sequence numbers")
	ErrBadAck    = errors.New("the ack is for a packet that was never sent")
)

// A Stream is not safe for concurrent use. Its zero value is a new stream.
type Stream struct {
	out sender
	in  receiver

	now, heardAt, probedAt time.Duration
}

// Send queues content. The caller bounds the queue, by [Stream.Queued].
func (s *Stream) Send(content packet.Frame) { s.out.push(content) }

// Receive takes a frame from the other end. Unless mayHold, it keeps only the
// frame that the application needs next, and asks for others again later.
func (s *Stream) Receive(f packet.Frame, mayHold bool) error {
	if f.HasAck {
		if err := s.out.acknowledge(f.Ack, s.now); err != nil {
			return err
		}
	}
	s.heardAt = s.now
	s.out.noteMissing(f.Miss)
	if f.HasSeq {
		s.in.accept(f, mayHold)
	}
	return nil
}

// Next returns the next frame in order, if it has arrived, and acknowledges it.
func (s *Stream) Next() (packet.Frame, bool) { return s.in.take() }

// Readable reports whether Next has a frame.
func (s *Stream) Readable() bool { return s.in.has(s.in.next) }

// Tick lets time pass. After an error the stream is of no more use.
func (s *Stream) Tick(elapsed time.Duration) error {
	s.now += elapsed
	switch {
	case s.now-s.heardAt >= GiveUpAfter:
		return ErrSilent
	case s.out.sent > 0 && s.now-s.out.progressAt >= GiveUpAfter:
		return ErrStuck
	case s.out.exhausted():
		return ErrExhausted
	}
	return nil
}

// Flush emits the frames that are due. They lack their channel's id.
func (s *Stream) Flush(emit func(packet.Frame)) {
	acknowledged := false
	withAck := func(f packet.Frame) {
		f.Ack, f.HasAck = s.in.ack()
		acknowledged = true
		emit(f)
	}
	s.out.flush(s.now, withAck)
	if s.needsProbe() {
		// A repeat is the one thing that makes the other end answer and that its application never sees.
		s.probedAt = s.now
		withAck(packet.Frame{Seq: s.out.first - 1, HasSeq: true})
	}
	if miss, due := s.in.report(s.now); len(miss) > 0 || due && !acknowledged {
		withAck(packet.Frame{Miss: miss})
	}
}

func (s *Stream) needsProbe() bool {
	return s.out.first > 0 && s.out.sent == 0 && s.now-s.heardAt >= keepAliveAfter && s.now-s.probedAt >= 2*repeatEvery
}

// Busy reports whether the stream needs several ticks a second. Otherwise one will do.
func (s *Stream) Busy() bool { return len(s.out.queue) > 0 || s.in.next < s.in.seen }

// Queued returns how many frames are not acknowledged yet, and their size.
func (s *Stream) Queued() (frames, size int) { return len(s.out.queue), s.out.size }

// Held returns the size of the frames that wait for [Stream.Next].
func (s *Stream) Held() int { return s.in.size }
