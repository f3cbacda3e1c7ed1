package relay

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A member reads and changes its channel's state by the requests here. Those
// that change it travel like reliable messages: in their order, with no wait
// for the one before, and once across a resume. Each answers [Answered].

// A PropertyWrite changes properties, all or none.
type PropertyWrite struct {
	// Null deletes a key in Changes, and stands for an absent one in Expect.
	Changes, Expect property.Map
}

// HearState has the peer told [ChannelState] and its changes, as a resumable one always is.
func (p *Peer) HearState() {
	if p.hearsState.Swap(true) || p.Resumable() {
		return
	}
	for _, s := range p.allSeats() {
		s.room.shard.lock()
		if s.stage == seated {
			s.tellState(0)
		}
		s.room.shard.unlock()
	}
}

// HearsState reports whether [Peer.HearState] has been called.
func (p *Peer) HearsState() bool { return p.hearsState.Load() }

func (p *Peer) wantsState() bool { return p.hearsState.Load() || p.Resumable() }

// tellState tells a plain seat the present state.
func (s *seat) tellState(requestID uint64) {
	if s.peer.wantsState() {
		s.notify(ChannelState{RequestID: requestID, Channel: s.room.channel, View: s.copyState()})
	}
}

// copyState counts the copy against the peer's byte rate, since a small request can ask for a large state.
func (s *seat) copyState() channel.View {
	if bytes := s.room.state.PropertyMemory(); bytes > 0 {
		s.peer.Charge(min(bytes, s.peer.hub.config.Limits.MaxByteRate))
	}
	return s.room.state.View()
}

// ReadState answers [ChannelState], after all that the peer has sent to the channel.
func (p *Peer) ReadState(id ChannelID, requestID uint64) {
	p.enqueue(&request{kind: StateRequest, id: requestID, run: func(r *request) {
		s := p.lockSeat(id)
		if s == nil {
			r.refuse(channel.NotInChannel())
			return
		}
		room := s.room
		defer room.shard.unlock()
		room.replica.Submit(replog.Nothing(), replog.ReceiptFunc(func(reason.Reason) {
			view := s.copyState()
			s.whenShown(func() {
				if s.stage != seated {
					room.shard.later(func() { r.refuse(channel.NotInChannel()) })
					return
				}
				s.notify(ChannelState{RequestID: requestID, Channel: room.channel, View: view})
				room.shard.later(r.finish)
			})
		}))
	}})
}

// TellTime answers [Time] at once, so that a client can take half of the round trip for the delay.
func (p *Peer) TellTime(requestID uint64) {
	p.chargeRequest()
	p.notify(Time{RequestID: requestID, Now: time.Now()})
}

// SetProperties writes a channel's properties.
func (p *Peer) SetProperties(id ChannelID, requestID uint64, write PropertyWrite) {
	p.change(id, requestID, func(*seat) (channel.Request, reason.Reason) {
		return channel.Request{Write: p.hub.writeOf(0, write)}, reason.Reason{}
	})
}

// SetOwnProperties writes the peer's properties in a channel.
func (p *Peer) SetOwnProperties(id ChannelID, requestID uint64, write PropertyWrite) {
	p.change(id, requestID, func(s *seat) (channel.Request, reason.Reason) {
		return channel.Request{Write: p.hub.writeOf(s.key, write)}, reason.Reason{}
	})
}

// SetLocked locks or unlocks a channel of which the peer is the master.
func (p *Peer) SetLocked(id ChannelID, requestID uint64, locked bool) {
	p.change(id, requestID, func(*seat) (channel.Request, reason.Reason) {
		return channel.Request{Lock: &locked}, reason.Reason{}
	})
}

// MakeMaster hands the peer's role as a channel's master to another member.
func (p *Peer) MakeMaster(id ChannelID, requestID uint64, peerID uint16) {
	p.change(id, requestID, func(s *seat) (channel.Request, reason.Reason) {
		m := s.room.memberByID(peerID)
		if m == nil {
			return channel.Request{}, noSuchPeer()
		}
		return channel.Request{Master: m.Identity()}, reason.Reason{}
	})
}

// RefuseChange answers a request to change a channel that the session has found malformed.
// A resumable client has counted it among its messages.
func (p *Peer) RefuseChange(id ChannelID, requestID uint64, why reason.Reason) {
	p.change(id, requestID, func(*seat) (channel.Request, reason.Reason) { return channel.Request{}, why })
}

// Refuse answers any other malformed request. It may overtake the answers to earlier ones.
func (p *Peer) Refuse(requestID uint64, why reason.Reason) {
	p.chargeRequest()
	p.answerRefused(requestID, why)
}

func (p *Peer) answerRefused(requestID uint64, why reason.Reason) {
	p.hub.ledger.Refused(p.protocol.String(), p.addr, why)
	p.notify(Answered{RequestID: requestID, Reason: why})
}

func (p *Peer) change(id ChannelID, requestID uint64, build func(*seat) (channel.Request, reason.Reason)) {
	s := p.lockSeat(id)
	if s == nil {
		p.Refuse(requestID, channel.NotInChannel())
		return
	}
	defer s.room.shard.unlock()
	p.chargeMessages(s, s.room.state.Rules().MessagesPerSecond, 1, 0, false)
	if !s.countSent(1) {
		p.answerRefused(requestID, channel.NotInChannel())
		return
	}
	op, refusal := build(s)
	if !refusal.IsZero() {
		s.post(runHeader{from: s.key, protocol: p.protocol}, nil)
		p.answerRefused(requestID, refusal)
		return
	}
	op.By, op.ID = s.key, requestID
	if s.progress != nil {
		op.Number = s.progress.sent
	}
	body := replog.Encode(op)
	p.throttle.inFlight.Add(int64(replog.Size(body)))
	s.room.replica.Post(body, &changeReceipt{peer: p, requestID: requestID})
}

// A changeReceipt answers a request that its channel could not even consider.
type changeReceipt struct {
	peer      *Peer
	requestID uint64
}

func (r *changeReceipt) Settled(size int, refusal reason.Reason) {
	if !refusal.IsZero() {
		r.peer.answerRefused(r.requestID, refusal)
	}
	(*receipt)(r.peer).Settled(size, refusal)
}

func (h *Hub) writeOf(member channel.PeerKey, write PropertyWrite) *channel.Write {
	return &channel.Write{Member: member, Changes: write.Changes, Expect: write.Expect, Limits: h.propertyLimits()}
}

func (h *Hub) propertyLimits() property.Limits {
	l := &h.config.Limits
	return property.Limits{
		Keys: l.MaxPropertyKeys, ChannelBytes: l.MaxChannelPropertyBytes, MemberBytes: l.MaxMemberPropertyBytes, ListedBytes: l.MaxListedBytes,
		NoGrowth: l.TotalPropertyBytes > 0 && h.memory.Properties.Load() >= int64(l.TotalPropertyBytes),
	}
}
