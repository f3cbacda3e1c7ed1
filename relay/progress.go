package relay

import (
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// A busy channel's readers get a mark after markTicks or maxMarkBytes, whichever is sooner.
	markTicks    = int64(time.Second / cluster.TickInterval)
	maxMarkBytes = 128 << 10
	// maxLeftSeats bounds the leaves that a client has not acknowledged. Older ones expire with the window.
	maxLeftSeats = 64
)

// A progress is how far a resumable seat has got, in both directions. Its shard's lock guards it.
type progress struct {
	// claim is set while the seat's Move is on its way.
	claim *claim

	// sent counts the client's reliable messages, and taken is what it has been told is safe.
	sent, taken uint64

	mark   journal.Mark
	acked  journal.Position
	ackDue bool // acked is not in the log yet
	// counting is false until the client is known to count from the same start.
	counting bool
}

// A leftSeat is a channel whose journal waits to hear that the client knows of its leaving.
type leftSeat struct {
	id  ChannelID
	key string
}

// markBytes keeps a connected client's mark well inside the journal.
func (h *Hub) markBytes() int { return min(maxMarkBytes, max(h.journalLimit()/4, 1<<10)) }

// journalLimit shares the node's budget evenly once that is used up.
func (h *Hub) journalLimit() int {
	limits := &h.config.Limits
	if limits.TotalResumeBytes == 0 || h.memory.Journaled.Load() <= int64(limits.TotalResumeBytes) {
		return limits.ResumeBytes
	}
	return min(limits.ResumeBytes, limits.TotalResumeBytes/int(max(h.memory.Protected.Load(), 1)))
}

func (s *seat) mark(at journal.Position, epoch, taken uint64) {
	p := s.progress
	p.mark.At, p.mark.Epoch = at, epoch
	p.taken = taken
	s.notify(Marked{Channel: s.room.channel, Mark: p.mark.String(), Taken: taken})
}

// markReaders sends a mark to each reader that has been shown or has sent anything since its last.
func (r *room) markReaders() {
	r.feed.unmarkedBytes = 0
	j := r.replica.Journal()
	at := j.Last()
	for _, s := range r.feed.readers {
		reader := j.Reader(s.peer.Identity())
		if reader == nil || s.progress.mark.At == at && s.progress.taken == reader.Taken {
			continue
		}
		taken := reader.Taken
		r.whenStillSeated(s, func() {
			if s.progress != nil {
				s.mark(at, at.Epoch, taken)
			}
		})
	}
}

// tickFeed sends the marks and logs the acknowledgements that are due.
func (r *room) tickFeed() {
	if r.feed == nil {
		return
	}
	if (r.shard.hub.ticks.Load()+int64(r.shard.number))%markTicks == 0 {
		if len(r.feed.waiting) == 0 {
			r.feed.waiting = nil // an idle channel keeps no buffer
		}
		r.markReaders()
	}
	if !r.feed.acksDue {
		return
	}
	r.feed.acksDue = false
	var op replog.Acknowledge
	for _, s := range r.feed.readers {
		if s.progress.ackDue {
			s.progress.ackDue = false
			op.Acks = append(op.Acks, journal.Ack{Peer: s.peer.Identity(), At: s.progress.acked})
		}
	}
	r.replica.Submit(op, nil)
}

// Acknowledge says that the client has seen a channel up to a mark or, without
// one, that it knows that it has left. It has no answer, but returns why a mark is void.
func (p *Peer) Acknowledge(id ChannelID, text string) reason.Reason {
	if text == "" {
		p.forgetLeftSeat(id)
		return reason.Reason{}
	}
	s := p.lockSeat(id)
	if s == nil {
		return reason.Reason{} // it has crossed the client's removal
	}
	defer s.room.shard.unlock()
	if s.progress == nil {
		return reason.Reason{}
	}
	mark, ok := journal.ParseMark(text)
	if !ok || mark.At.After(s.progress.mark.At) {
		return reason.PositionInvalid.Because("the mark is not one that you were given")
	}
	s.progress.counting = true
	if mark.At.After(s.progress.acked) {
		s.progress.acked = mark.At
		s.progress.ackDue = true
		s.room.feed.acksDue = true
	}
	return reason.Reason{}
}

// endStay tells a resumable seat that it has left.
func (r *room) endStay(s *seat, why reason.Reason) {
	p := s.peer
	left := Left{Channel: r.channel, Reason: why, Asked: s.answer()}
	p.mu.Lock()
	if state := p.resumable.Load(); state != nil {
		state.leftSeats = append(state.leftSeats, leftSeat{id: s.id, key: r.replica.Key()})
		state.leftSeats = state.leftSeats[max(0, len(state.leftSeats)-maxLeftSeats):]
	}
	p.mu.Unlock()
	r.removeSeat(s)
	s.notify(left)
}

func (p *Peer) forgetLeftSeat(id ChannelID) {
	var key string
	p.mu.Lock()
	if state := p.resumable.Load(); state != nil {
		if at := slices.IndexFunc(state.leftSeats, func(left leftSeat) bool { return left.id == id }); at >= 0 {
			key = state.leftSeats[at].key
			state.leftSeats = slices.Delete(state.leftSeats, at, at+1)
		}
	}
	p.mu.Unlock()
	if key == "" {
		return
	}
	shard := p.hub.shardOf(key)
	shard.lock()
	defer shard.unlock()
	if room := shard.open(key); room.seats[p.Key()] == nil { // a new stay has its own reader
		room.replica.Submit(replog.Forget{Peer: p.Identity()}, nil)
	}
}

// interrupt ends the seat's connection. The client hears nothing more on it that could be an answer.
func (s *seat) interrupt(why reason.Reason) {
	s.room.mute(s)
	s.peer.interrupted.Store(true)
	s.room.shard.later(func() { s.peer.end(why) })
}

// dropProgress makes the seat, and then its peer, a plain one.
func (s *seat) dropProgress() {
	s.progress = nil
	s.room.shard.later(s.peer.dropSession)
}
