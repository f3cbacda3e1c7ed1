package telehash

import (
	"errors"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/reliable"
)

const (
	maxHeldBytes = 1 << 20
	// The reference switch ends an unreliable channel after 10 s of silence.
	// aliveEvery allows two notices in a row to be lost.
	aliveEvery = 2500 * time.Millisecond
	// flushTimeout is how long an err waits for earlier frames to be acknowledged.
	// The client discards the frames that an err overtakes.
	flushTimeout = 2 * time.Second
	// closedFor is how long a closed seat repeats its final frame to a client that missed it.
	closedFor = 10 * time.Second
)

type stage int

const (
	joining stage = iota
	seated
	// merging lasts from the hub's leave to its join, when a partition heals.
	merging
	failing
	closed
)

// A seat is one "_relay" channel: a client's place in one of the hub's channels.
type seat struct {
	id     uint32
	stream *reliable.Stream // nil if unreliable, and once closed
	stage  stage
	// age is the time in this stage, and quiet the time since an unreliable seat last sent.
	age, quiet time.Duration

	request joinRequest
	channel relay.Channel
	welcome packet.Frame
	failure reason.Reason
	// finalFrame is the err or the ack that closed the seat, if either did.
	finalFrame *packet.Frame
}

func (s *seat) enter(next stage) { s.stage, s.age = next, 0 }

func (s *seat) unacknowledged() int {
	if s.stream == nil {
		return 0
	}
	frames, _ := s.stream.Queued()
	return frames
}

func (c *conn) hasOpenSeat() bool {
	for _, s := range c.seats {
		if s.stage != closed {
			return true
		}
	}
	return false
}

func (c *conn) openSeat(first packet.Frame) {
	s := &seat{id: first.Channel}
	c.seats[s.id] = s
	if first.HasSeq {
		s.stream = new(reliable.Stream)
		_ = s.stream.Receive(packet.Frame{HasSeq: true}, true) // it has no ack to be wrong
		s.stream.Next()
	}
	request, refusal := parseJoinRequest(first.App)
	switch {
	case endsChannel(first):
		c.endSeat(s, first)
	case !refusal.IsZero():
		c.refuseSeat(s, refusal)
	default:
		s.request = request
		c.queueJoin(s)
	}
}

func (c *conn) receiveOnSeat(s *seat, f packet.Frame) {
	switch {
	case f.Err != "":
		c.closeSeat(s, nil)
	case s.stage == closed:
		if s.finalFrame != nil && (f.HasSeq || hasContent(f)) && c.mayRequest() {
			c.write(s.id, *s.finalFrame)
		}
	case s.stream == nil && f.HasSeq, s.stream != nil && !f.HasSeq && hasContent(f):
		c.refuseSeat(s, reason.ProtocolError.Because("content has a seq on a reliable channel, and on no other"))
	case s.stream == nil:
		c.receiveUnreliable(s, f)
	case f.End && !f.HasSeq:
		c.closeSeat(s, nil)
	default:
		before := s.stream.Held()
		if s.stream.Receive(compactFrame(f), c.heldBytes < maxHeldBytes) != nil {
			c.sw.dropped(reason.ProtocolError, 1)
		}
		c.heldBytes += s.stream.Held() - before
	}
}

// send queues a frame on a reliable seat, and writes it on another.
func (c *conn) send(s *seat, f packet.Frame) {
	if s.stream != nil {
		s.stream.Send(f)
		return
	}
	s.quiet = 0
	c.write(s.id, f)
}

func (c *conn) tickSeats(elapsed time.Duration) {
	for _, s := range c.seats {
		s.age += elapsed
		s.quiet += elapsed
		switch {
		case s.stage == closed && s.age >= closedFor:
			delete(c.seats, s.id)
		case s.stream != nil:
			if err := s.stream.Tick(elapsed); err != nil {
				c.refuseSeat(s, reason.Of(err, codeOfStreamError(err)))
			}
		case s.stage == seated && s.quiet >= aliveEvery:
			c.send(s, aliveNotice())
		}
	}
}

func codeOfStreamError(err error) reason.Code {
	switch {
	case errors.Is(err, reliable.ErrSilent):
		return reason.IdleTimeout
	case errors.Is(err, reliable.ErrStuck):
		return reason.SlowConsumer
	}
	return reason.ChannelClosed
}

// flushSeats writes what is due, and returns the size of what is not yet acknowledged.
func (c *conn) flushSeats() (backlog int, busy bool) {
	c.heldBytes = 0
	for _, s := range c.seats {
		if s.stage == failing && (s.unacknowledged() == 0 || s.age >= flushTimeout) {
			c.abortSeat(s, s.failure)
		}
		if s.stream != nil {
			s.stream.Flush(func(f packet.Frame) { c.write(s.id, f) })
			_, size := s.stream.Queued()
			backlog += size
			c.heldBytes += s.stream.Held()
			busy = busy || s.stream.Busy()
		}
	}
	return backlog, busy
}

// failSeat closes a seat with an err, once the client has what came before.
func (c *conn) failSeat(s *seat, why reason.Reason) {
	if s.stage < failing {
		c.releaseSeat(s)
		s.failure = why
		s.enter(failing)
	}
}

func (c *conn) failSeats(why reason.Reason) {
	for _, s := range c.seats {
		c.failSeat(s, why)
	}
}

// refuseSeat is abortSeat for a reason that the hub has not counted.
func (c *conn) refuseSeat(s *seat, why reason.Reason) {
	c.sw.refused(c.path.remote, why)
	c.abortSeat(s, why)
}

// abortSeat closes a seat with an err at once.
func (c *conn) abortSeat(s *seat, why reason.Reason) {
	if s.stage != closed {
		c.sw.dropped(why.Code, s.unacknowledged())
		c.closeSeat(s, new(errFrame(why)))
	}
}

// endSeat closes a seat whose client has sent its last frame.
func (c *conn) endSeat(s *seat, last packet.Frame) {
	if s.stream == nil {
		c.closeSeat(s, nil)
	} else {
		c.closeSeat(s, &packet.Frame{Ack: last.Seq, HasAck: true})
	}
}

func (c *conn) closeSeat(s *seat, finalFrame *packet.Frame) {
	c.releaseSeat(s)
	*s = seat{id: s.id, stage: closed, finalFrame: finalFrame}
	if finalFrame != nil {
		c.write(s.id, *finalFrame)
	}
}
