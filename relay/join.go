package relay

import (
	"context"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/peername"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A JoinRequest asks for a seat in a channel.
type JoinRequest struct {
	Name string
	// Hidden and AutoClose count only if the join creates the channel.
	Hidden, AutoClose bool
}

// Join answers [Joined].
func (p *Peer) Join(asked JoinRequest) { p.enqueueJoin(asked, nil) }

// ForceJoin seats the peer unasked, without a token and past a lock. If the
// channel refuses, the error is a [reason.Reason] and the client hears nothing.
func (p *Peer) ForceJoin(ctx context.Context, name string) error {
	outcome := make(chan reason.Reason, 1)
	p.enqueueJoin(JoinRequest{Name: name}, outcome)
	return await(ctx, outcome)
}

func (p *Peer) enqueueJoin(asked JoinRequest, outcome chan<- reason.Reason) {
	p.enqueue(&request{kind: JoinChannelRequest, name: asked.Name, outcome: outcome, run: func(r *request) {
		attempt := joinAttempt{JoinRequest: asked, refused: r.refuse}
		if outcome != nil {
			p.approveAndJoin(r, attempt)
		} else {
			p.guess(r, attempt)
		}
	}})
}

func (p *Peer) approveAndJoin(r *request, attempt joinAttempt) {
	if refusal := channel.CheckName(attempt.Name); !refusal.IsZero() {
		attempt.refused(refusal)
		return
	}
	r.approveName(attempt.Name, func(name string) {
		attempt.Name = name
		if refusal := p.join(r, attempt); !refusal.IsZero() {
			attempt.refused(refusal)
		}
	}, attempt.refused)
}

// join submits the attempt, or returns why it cannot even be asked.
func (p *Peer) join(r *request, asked joinAttempt) reason.Reason {
	if refusal := channel.CheckName(asked.Name); !refusal.IsZero() {
		return refusal
	}
	key := channel.Fold(asked.Name)
	op := channel.Join{
		Member: p.member(), ChannelName: asked.Name, Hidden: asked.Hidden, AutoClose: asked.AutoClose,
		Forced: r.outcome != nil, Setup: asked.setup,
	}
	if op.Member.Name == "" {
		return reason.NameRequired.Because("set a name before joining a channel")
	}
	if !op.Forced {
		op.NotAdmitted = p.currentPermit().admits(key, time.Now())
	}
	op.Member.Admitted = op.NotAdmitted.IsZero()
	op.Member.Session.Forced = op.Forced && op.Member.Resumable()
	return p.enter(r, key, op, asked.refused)
}

// enter takes a seat and submits the op that fills it, which ends the request unless it is refused.
func (p *Peer) enter(r *request, key string, op channel.Op, refused func(reason.Reason)) reason.Reason {
	shard := p.hub.shardOf(key)
	shard.lock()
	defer shard.unlock()
	s, refusal := p.takeSeat(shard, key, (*Peer).checkSeatLimits)
	if s == nil {
		return refusal
	}
	s.asked = r.outcome == nil
	s.enter(op, r.id, func(refusal reason.Reason) {
		created := refusal.IsZero() && len(s.room.state.Members()) == 1 && !s.room.state.Waits()
		if r.missed != nil && (created || refusal.Code == reason.UnknownChannel || refusal.Code == reason.ChannelUndeclared) {
			r.missed()
		}
		if refusal.IsZero() {
			s.afterEvents(r.finish)
			return
		}
		s.room.removeSeat(s)
		shard.later(func() { refused(refusal) })
	})
	return reason.Reason{}
}

// member returns the peer as a channel is to know it.
func (p *Peer) member() channel.Member {
	p.mu.Lock()
	name := p.name
	p.mu.Unlock()
	m := channel.Member{
		Key: p.Key(), ID: p.ID(), Protocol: p.protocol,
		Name: name.Name, NameKey: peername.Key(name.Name), Label: name.Label, AnyName: name.AnyName,
	}
	if state := p.resumable.Load(); state != nil {
		m.Session = channel.Session{Origin: p.Identity().Node(), Generation: state.generation}
	}
	return m
}

// takeSeat holds the peer's lock so that a Close either prevents the seat or finds it.
func (p *Peer) takeSeat(shard *shard, key string, checkLimits func(*Peer) reason.Reason) (*seat, reason.Reason) {
	room := shard.open(key)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed.Load() {
		return nil, peerGone()
	}
	if room.seats[p.Key()] != nil {
		return nil, reason.AlreadyJoined.Because("you are already in this channel")
	}
	if refusal := checkLimits(p); !refusal.IsZero() {
		return nil, refusal
	}
	s := room.addSeat(p)
	if s == nil {
		return nil, reason.ServerFull.Because("the server has no channel id left")
	}
	p.seats = append(p.seats, s)
	return s, reason.Reason{}
}

func (p *Peer) checkSeatLimits() reason.Reason {
	if limit := p.hub.config.Limits.MaxChannelsPerPeer; limit > 0 && len(p.seats) >= limit {
		return reason.TooManyChannels.Because("you are in %d channels, which is the limit", limit)
	}
	if len(p.seats) >= fewChannels && p.hub.isCrowded() {
		return reason.MemoryPressure.Because("the server is short of memory, and you are in %d channels already", len(p.seats))
	}
	return reason.Reason{}
}

// noSeatLimit is for seats that the session has already.
func noSeatLimit(*Peer) reason.Reason { return reason.Reason{} }

// fewChannels is more than a game needs, so ordinary players are never refused for memory.
const fewChannels = 8

func (h *Hub) isCrowded() bool {
	limit := h.config.Limits.CrowdedChannels
	// A channel whose members are all away has no id here, but it has a journal.
	return limit > 0 && max(h.channelIDs.inUse(), int(h.memory.Protected.Load())) >= limit
}

// Leave answers [Left].
func (p *Peer) Leave(id ChannelID) {
	p.enqueue(&request{kind: LeaveRequest, channel: id, run: func(r *request) {
		s := p.lockSeat(id)
		if s == nil {
			r.refuse(channel.NotInChannel())
			return
		}
		defer s.room.shard.unlock()
		// Whatever takes the peer out first, this op or another, gives the answer.
		s.asked = true
		s.submitLocked(channel.Leave{Peer: s.key, Reason: reason.Left.Because("left the channel")}, func(reason.Reason) { r.finish() })
	}})
}

// Kick removes a member from a channel of which this peer is the master, and answers [Kicked].
func (p *Peer) Kick(id ChannelID, peerID uint16) {
	p.enqueue(&request{kind: KickRequest, channel: id, run: func(r *request) {
		s := p.lockSeat(id)
		if s == nil {
			r.refuse(channel.NotInChannel())
			return
		}
		defer s.room.shard.unlock()
		kick := channel.Kick{By: s.key}
		if m := s.room.memberByID(peerID); m != nil {
			kick.Peer = m.Key
		}
		s.submitLocked(kick, func(refusal reason.Reason) {
			if refusal.IsZero() {
				r.answer(Kicked{})
			} else {
				r.refuse(refusal)
			}
		})
	}})
}
