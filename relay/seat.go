package relay

import (
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A seat is one peer's place in a room, from its asking to join until it has left.
type seat struct {
	peer    *Peer
	session Session
	key     channel.PeerKey
	room    *room
	id      ChannelID

	// Guarded by the shard's lock.
	stage    stage
	asked    bool      // the next Joined or Left answers a request
	muted    bool      // the peer has closed
	place    int       // in its audience, from 1
	entering *entering // set while its own Join or Move is on its way
	progress *progress // nil unless the peer is resumable

	// Guarded by the peer's lock.
	rate     int
	messages bucket
}

type stage uint8

const (
	joining stage = iota
	seated
	merging // seated as far as the client knows, and waiting for a merge
	gone
)

// An audience is the seats that hear what happens, in no order. A seat is in at most one.
type audience []*seat

func (a *audience) add(s *seat) {
	*a = append(*a, s)
	s.place = len(*a)
}

func (a *audience) remove(s *seat) {
	seats := *a
	last := len(seats) - 1
	seats[s.place-1] = seats[last]
	seats[last].place = s.place
	seats[last] = nil
	s.place = 0
	*a = seats[:last]
}

// entering is the receipt of a seat's own Join or Move. An earlier connection
// of the same session has the same key, so the key alone does not tell whose entry is being applied.
type entering struct {
	seat      *seat
	requestID uint64
	settled   func(refusal reason.Reason)
}

func (e *entering) Settled(_ int, refusal reason.Reason) {
	e.seat.entering = nil
	e.settled(refusal)
}

// enter submits the op that seats the peer. Settled runs under the shard's lock.
func (s *seat) enter(op channel.Op, requestID uint64, settled func(refusal reason.Reason)) {
	s.entering = &entering{seat: s, requestID: requestID, settled: settled}
	s.room.replica.Submit(op, s.entering)
}

// isEntering reports whether the entry that is being applied is the one that the seat waits for.
func (s *seat) isEntering() bool {
	if s.entering != nil {
		return s.room.replica.Applying() == replog.Receipt(s.entering)
	}
	return s.stage == joining && s.progress == nil // a merge has taken its role, and seats it again
}

// requestID returns the id of the request by which the seat is entering, or zero.
func (s *seat) requestID() uint64 {
	if s.entering == nil {
		return 0
	}
	return s.entering.requestID
}

func (s *seat) answer() (asked bool) {
	asked, s.asked = s.asked, false
	return asked
}

func (s *seat) notify(event Event) {
	if !s.muted {
		s.peer.notify(event)
	}
}

// tellAway follows the Joined of a plain peer.
func (s *seat) tellAway(roster []*channel.Member) {
	for _, m := range roster {
		if m.Session.Away && m.ID != s.peer.ID() {
			s.notify(PeerAway{Channel: s.room.channel, Member: m})
		}
	}
}

// submit adds an op to the channel's log, and calls then, outside all locks, with its outcome.
func (s *seat) submit(op channel.Op, then func(refusal reason.Reason)) {
	shard := s.room.shard
	shard.lock()
	defer shard.unlock()
	s.submitLocked(op, then)
}

func (s *seat) submitLocked(op channel.Op, then func(refusal reason.Reason)) {
	settle := func(refusal reason.Reason) {
		if then != nil {
			s.afterEvents(func() { then(refusal) })
		}
	}
	if s.stage == gone {
		settle(channel.NotInChannel())
		return
	}
	s.room.replica.Submit(op, replog.ReceiptFunc(settle))
}

// afterEvents runs a function outside all locks, once the seat has been told of the log so far.
func (s *seat) afterEvents(run func()) {
	s.whenShown(func() { s.room.shard.later(run) })
}

// whenShown is afterEvents under the shard's lock.
func (s *seat) whenShown(run func()) {
	if s.progress == nil || s.stage == gone {
		run()
		return
	}
	s.room.whenSafe(run)
}
