package relay

import (
	"context"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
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
		if refusal := channel.CheckName(asked.Name); !refusal.IsZero() {
			r.refuse(refusal)
			return
		}
		r.approve(func(name string) {
			asked.Name = name
			if refusal := p.join(r, asked); !refusal.IsZero() {
				r.refuse(refusal)
			}
		})
	}})
}

// join submits the request, or returns why it cannot even be asked.
func (p *Peer) join(r *request, asked JoinRequest) reason.Reason {
	if refusal := channel.CheckName(asked.Name); !refusal.IsZero() {
		return refusal
	}
	key := channel.Fold(asked.Name)
	op, refusal := p.joinOp(asked, key, r.outcome != nil)
	if !refusal.IsZero() {
		return refusal
	}
	shard := p.hub.shardOf(key)
	shard.lock()
	defer shard.unlock()
	s, refusal := p.takeSeat(shard, key)
	if s == nil {
		return refusal
	}
	s.asked = !op.Forced
	s.room.replica.Submit(op, replog.ReceiptFunc(func(refusal reason.Reason) {
		if refusal.IsZero() {
			shard.later(r.finish)
			return
		}
		s.room.removeSeat(s)
		shard.later(func() { r.refuse(refusal) })
	}))
	return reason.Reason{}
}

func (p *Peer) joinOp(asked JoinRequest, key string, forced bool) (channel.Join, reason.Reason) {
	op := channel.Join{ChannelName: asked.Name, Hidden: asked.Hidden, AutoClose: asked.AutoClose, Forced: forced}
	if !forced {
		op.NotAdmitted = p.currentPermit().admits(key, time.Now())
	}
	p.mu.Lock()
	name := p.name
	p.mu.Unlock()
	if name.Name == "" {
		return op, reason.NameRequired.Because("set a name before joining a channel")
	}
	op.Member = channel.Member{
		Key: p.Key(), ID: p.ID(), Protocol: p.protocol, Name: name.Name, NameKey: channel.Fold(name.Name),
		Label: name.Label, AnyName: name.AnyName, Admitted: op.NotAdmitted.IsZero(),
	}
	return op, reason.Reason{}
}

// takeSeat holds the peer's lock so that a Close either prevents the seat or finds it.
func (p *Peer) takeSeat(shard *shard, key string) (*seat, reason.Reason) {
	room := shard.open(key)
	p.mu.Lock()
	defer p.mu.Unlock()
	switch limit := p.hub.config.Limits.MaxChannelsPerPeer; {
	case p.closed.Load():
		return nil, peerGone()
	case room.seats[p.Key()] != nil:
		return nil, reason.AlreadyJoined.Because("you are already in this channel")
	case limit > 0 && len(p.seats) >= limit:
		return nil, reason.TooManyChannels.Because("you are in %d channels, which is the limit", limit)
	case len(p.seats) >= fewChannels && p.hub.isCrowded():
		return nil, reason.MemoryPressure.Because("the server is short of memory, and you are in %d channels already", len(p.seats))
	}
	s := room.addSeat(p)
	if s == nil {
		return nil, reason.ServerFull.Because("the server has no channel id left")
	}
	p.seats = append(p.seats, s)
	return s, reason.Reason{}
}

// fewChannels is more than a game needs, so ordinary players are never refused for memory.
const fewChannels = 8

func (h *Hub) isCrowded() bool {
	limit := h.config.Limits.CrowdedChannels
	return limit > 0 && h.channelIDs.inUse() >= limit
}

// Leave answers [Left].
func (p *Peer) Leave(id ChannelID) {
	p.enqueue(&request{kind: LeaveRequest, channel: id, run: func(r *request) {
		s := p.lockSeat(id)
		if s == nil {
			r.refuse(notInChannel())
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
			r.refuse(notInChannel())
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
