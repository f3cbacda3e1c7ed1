package relay

import (
	"cmp"
	"encoding/base64"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// maxResumedSeats bounds a request on a node that does not limit a peer's channels.
	maxResumedSeats = 4096
	// repeatingTicks is how long a client may take, after [Resumed], to repeat its unanswered requests.
	repeatingTicks = int64(2 * time.Second / cluster.TickInterval)
	// maxSent is more than a client can have sent, and far from overflowing.
	maxSent = 1 << 53
	// maxKeyBytes is more than any name can grow to when it is folded.
	maxKeyBytes = 16 * channel.MaxNameBytes
)

// A ResumeRequest asks to go on with a session on a new connection.
type ResumeRequest struct {
	Ticket string
	// Attempt counts the requests with this ticket, from 1. A higher one displaces a lower.
	Attempt int
	Seats   []SeatPosition
}

// A SeatPosition is how far a client has got in one channel.
type SeatPosition struct {
	// Seat is from [Seated], and Mark from that or the latest [Marked]. Without a mark the channel is missed.
	Seat, Mark string
	// Count is how many messages and roster events have come since the mark.
	Count uint64
	// Sent counts the client's own reliable messages, and Taken those that it was told are safe.
	Sent, Taken uint64
}

// A resumption is one [ResumeRequest] on its way. It changes nothing until the
// ticket and every position have been checked.
type resumption struct {
	peer    *Peer
	request *request
	began   time.Time

	ticket     sessions.Presented
	generation uint64
	claims     []claim
}

// A claim is one channel of a resumption.
type claim struct {
	key      string
	progress journal.Progress
	verdict  journal.Verdict
	missed   bool // the client has been told so
}

// ResumeSession takes the place of [Peer.Connect]. The client is told [TicketIssued],
// [Connected], [Seated] and a replay for each channel, and then the answer,
// [Resumed]. After a refusal, the session closes.
func (p *Peer) ResumeSession(asked ResumeRequest) {
	p.enqueue(&request{kind: ConnectRequest, run: func(r *request) {
		res := &resumption{peer: p, request: r, began: time.Now()}
		h := p.hub
		if refusal := cmp.Or(h.sessionsOff(), h.sendsPlayersAway(), h.registry.admission(), res.parse(asked)); !refusal.IsZero() {
			res.refuse(refusal)
			return
		}
		if _, state := h.sessions.lookup(res.ticket.Key); state == sessions.Unknown {
			h.sessions.ask(res.ticket.Key, res.checkPositions) // its node may have died before it had told this one
			return
		}
		res.checkPositions()
	}})
}

func (res *resumption) refuse(why reason.Reason) {
	res.peer.hub.metrics.resumes.WithLabelValues(string(why.Code)).Inc()
	res.request.refuse(why)
}

func (res *resumption) parse(asked ResumeRequest) (refusal reason.Reason) {
	res.ticket, refusal = sessions.Parse(asked.Ticket)
	if !refusal.IsZero() {
		return refusal
	}
	res.generation, refusal = res.ticket.Generation(asked.Attempt)
	if !refusal.IsZero() {
		return refusal
	}
	// A client also lists the channels that it was removed from without hearing of it.
	if limit := cmp.Or(2*res.peer.hub.config.Limits.MaxChannelsPerPeer, maxResumedSeats); len(asked.Seats) > limit {
		return reason.InvalidRequest.Because("the request has %d seats; the limit is %d", len(asked.Seats), limit)
	}
	listed := map[string]bool{}
	for i, position := range asked.Seats {
		c, ok := claimOf(position)
		if !ok || listed[c.key] {
			return reason.PositionInvalid.Because("seat %d of the request is malformed, or is listed twice", i+1)
		}
		listed[c.key] = true
		res.claims = append(res.claims, c)
	}
	return reason.Reason{}
}

func seatText(key string) string { return base64.RawURLEncoding.EncodeToString([]byte(key)) }

func claimOf(position SeatPosition) (c claim, ok bool) {
	key, err := base64.RawURLEncoding.DecodeString(position.Seat)
	c = claim{key: string(key), progress: journal.Progress{Count: position.Count, Sent: position.Sent, Taken: position.Taken}}
	ok = true
	if position.Mark != "" {
		c.progress.Mark, ok = journal.ParseMark(position.Mark)
	}
	return c, ok && err == nil && len(key) > 0 && len(key) <= maxKeyBytes && position.Taken <= position.Sent && position.Sent <= maxSent
}

func (res *resumption) checkTicket() reason.Reason {
	h := res.peer.hub
	record, state := h.sessions.lookup(res.ticket.Key)
	if state == sessions.Unknown && h.wasJustPaused() { // it may have begun meanwhile, on a node that is not linked again yet
		return reason.NotReady.Because("the server is catching up with its cluster; try again in a moment")
	}
	if refusal := res.ticket.Check(&record, state, res.generation); !refusal.IsZero() {
		return refusal
	}
	// The player would have been put out for its address, had it been connected.
	if h.config.Denied != nil && h.config.Denied.Denies(record.Addr.Addr()) {
		why := reason.AddressDenied.Because("this server does not admit the address that you had")
		h.EndSession(record.Key, why)
		return why
	}
	return reason.Reason{}
}

// eachClaim starts a step for each channel, under its shard's lock, and calls
// then once all have called done, which they do outside the lock.
func (res *resumption) eachClaim(step func(s *shard, c *claim, done func()), then func()) {
	var waiting atomic.Int32
	waiting.Store(int32(len(res.claims)) + 1)
	done := func() {
		if waiting.Add(-1) == 0 {
			then()
		}
	}
	for i := range res.claims {
		s := res.peer.hub.shardOf(res.claims[i].key)
		s.lock()
		step(s, &res.claims[i], done)
		s.unlock()
	}
	done()
}

func (res *resumption) checkPositions() {
	if refusal := cmp.Or(res.checkTicket(), res.peer.hub.sessions.checkReplayRate(res.ticket.Key)); !refusal.IsZero() {
		res.refuse(refusal)
		return
	}
	res.eachClaim(res.checkPosition, res.takeOver)
}

// checkPosition first passes an empty op through the log. This node then has all that the client can have seen.
func (res *resumption) checkPosition(s *shard, c *claim, done func()) {
	room := s.open(c.key)
	room.startFeed()
	room.replica.Submit(replog.Nothing(), replog.ReceiptFunc(func(reason.Reason) {
		wasInStep := s.log.InStep()
		_, c.verdict = room.seek(res.ticket.Key, res.peer.protocol, c.progress)
		room.whenSafe(func() {
			if wasInStep && s.log.InStep() {
				s.later(done)
				return
			}
			s.later(func() { // the verdict may be from a copy that a recovery replaces
				s.lock()
				defer s.unlock()
				res.checkPosition(s, c, done)
			})
		})
	}))
}

// takeOver makes this connection the session's.
func (res *resumption) takeOver() {
	p, h := res.peer, res.peer.hub
	for i, c := range res.claims {
		if c.verdict == journal.Future {
			res.refuse(reason.PositionInvalid.Because("seat %d of the request has a position that its channel has not reached", i+1))
			return
		}
	}
	if refusal := cmp.Or(h.sessionsOff(), res.checkTicket()); !refusal.IsZero() {
		res.refuse(refusal)
		return
	}
	old, refusal := res.register()
	switch {
	case old != nil:
		// A node has one connection of a session at a time, so that its submissions are in order.
		old.end(displaced())
		old.whenClosed(res.takeOver)
	case !refusal.IsZero():
		res.refuse(refusal)
	default:
		p.issueTicket()
		p.notify(Connected{ID: p.ID()})
		p.reportResumed()
		res.eachClaim(res.moveSeat, res.finish)
	}
}

// register is [Peer.register] for a session that has its id. It returns the
// session's older connection if that is on this node and must end first.
func (res *resumption) register() (old *Peer, refusal reason.Reason) {
	p, h := res.peer, res.peer.hub
	p.mu.Lock()
	defer p.mu.Unlock()
	refusal = p.checkUnconnected()
	if !refusal.IsZero() {
		return nil, refusal
	}
	ticket := &res.ticket
	state := &resumableState{generation: res.generation, resuming: true, stayUntil: h.now() + minStay}
	holder, refusal := h.registry.addResumed(p, ticket.Key, func() (refusal reason.Reason) {
		h.sessions.edit(ticket.Key, func(record *sessions.Record, standing sessions.State) bool {
			refusal = ticket.Check(record, standing, res.generation)
			if !refusal.IsZero() {
				return false
			}
			record.TakeOver(&ticket.Ticket, h.self, res.generation, p.addr)
			state.secret, state.name = record.Secret, record.Name
			p.since = time.Unix(0, record.Since)
			p.resumable.Store(state)
			return true
		})
		return refusal
	})
	switch {
	case holder != nil && holder.Identity() == ticket.Key && holder.outranks(res.generation):
		return nil, reason.TicketStale.Because("a newer connection has resumed the session")
	case holder != nil && holder.Identity() == ticket.Key:
		return holder, reason.Reason{}
	case holder != nil:
		return nil, reason.IDTaken.Because("another peer of this server has your key; try again")
	case !refusal.IsZero():
		return nil, refusal
	}
	p.announced = true
	p.name = NameRequest{Name: state.name.Text}
	p.permit = resumedPermit(&ticket.Ticket, state.name.Fixed.Value())
	h.metrics.peers.WithLabelValues(p.protocol.String()).Inc()
	return nil, reason.Reason{}
}

// reportResumed holds the peer's lock, so that it never follows the report of the peer's end.
func (p *Peer) reportResumed() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if observer, ok := p.hub.config.Observer.(SessionObserver); ok && !p.closed.Load() {
		observer.PeerResumed(p.infoLocked())
	}
}

func (p *Peer) outranks(generation uint64) bool {
	state := p.resumable.Load()
	return state != nil && state.generation >= generation
}

// moveSeat submits the [channel.Move] of one channel. The room does the rest when that comes back.
func (res *resumption) moveSeat(shard *shard, c *claim, done func()) {
	p := res.peer
	s, refusal := p.takeSeat(shard, c.key, noSeatLimit)
	if s == nil {
		shard.later(func() {
			p.end(refusal)
			done()
		})
		return
	}
	s.progress.claim = c
	op := channel.Move{
		Member: p.member(), Diverged: c.verdict == journal.Diverged,
		Stay: c.progress.Mark.Stay, Sent: c.progress.Sent, Taken: c.progress.Taken,
	}
	s.enter(op, 0, func(refusal reason.Reason) {
		if !refusal.IsZero() {
			s.room.moveRefused(s, refusal)
		}
		s.room.whenSafe(func() { shard.later(done) })
	})
}

func (res *resumption) finish() {
	p, metrics := res.peer, res.peer.hub.metrics
	p.mu.Lock()
	if state := p.resumable.Load(); state != nil {
		state.resuming = false
		state.repeatsUntil = int32(p.hub.ticks.Load() + repeatingTicks)
	}
	p.mu.Unlock()
	outcome := "whole"
	for _, c := range res.claims {
		if c.missed {
			outcome = "missed"
		}
	}
	if p.closed.Load() {
		outcome = "interrupted"
	}
	metrics.resumes.WithLabelValues(outcome).Inc()
	metrics.resumeSeconds.Observe(time.Since(res.began).Seconds())
	res.request.answer(Resumed{})
}

// A seatFrame tells a session's node of a seat that a backend gave it just before it moved.
type seatFrame struct {
	Session channel.PeerKey
	Channel string
}

// claimSeat moves such a seat. The client is told [Joined], unasked.
func (h *Hub) claimSeat(frame seatFrame) {
	p := h.Peer(frame.Session)
	if p == nil || !p.Resumable() {
		return
	}
	p.enqueue(&request{kind: JoinChannelRequest, outcome: make(chan reason.Reason, 1), run: func(r *request) {
		if refusal := p.enter(r, frame.Channel, channel.Move{Member: p.member()}, r.refuse); !refusal.IsZero() {
			r.refuse(refusal)
		}
	}})
}
