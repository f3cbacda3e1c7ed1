package relay

import (
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A room is one channel on this node: it turns the replica's log into what its
// seats are told. Its shard's lock guards it.
type room struct {
	shard   *shard
	replica *replog.Replica
	state   *channel.State

	channel  Channel // its ID is set while there are seats
	seats    map[channel.PeerKey]*seat
	audience []*seat // the seats that hear what happens, in no order
	merge    *pendingMerge
}

// A seat is one peer's place in a room, from its asking to join until it has left.
type seat struct {
	peer    *Peer
	session Session
	key     channel.PeerKey
	room    *room
	id      ChannelID

	// Guarded by the shard's lock.
	stage stage
	asked bool // the next Joined or Left answers a request
	muted bool // the peer has closed
	place int  // in the audience, from 1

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

func (r *room) Idle() bool { return len(r.seats) == 0 }

func (r *room) name() ChannelName { return ChannelName{Key: r.replica.Key(), Name: r.state.Name()} }

// addSeat returns nil if the node has no channel id left.
func (r *room) addSeat(p *Peer) *seat {
	if len(r.seats) == 0 {
		r.channel.ID = r.shard.hub.channelIDs.take()
		if r.channel.ID == 0 {
			return nil
		}
		r.seats = map[channel.PeerKey]*seat{}
	}
	s := &seat{peer: p, session: p.session, key: p.Key(), room: r, id: r.channel.ID}
	r.seats[s.key] = s
	return s
}

func (r *room) removeSeat(s *seat) {
	r.stopHearing(s)
	s.stage = gone
	s.peer.forget(s)
	delete(r.seats, s.key)
	if len(r.seats) == 0 {
		r.shard.hub.channelIDs.put(r.channel.ID)
		r.channel = Channel{}
		r.seats = nil
		r.audience = nil
	}
}

func (r *room) startHearing(s *seat) {
	s.stage = seated
	if !s.muted {
		r.audience = append(r.audience, s)
		s.place = len(r.audience)
	}
}

func (r *room) stopHearing(s *seat) {
	if s.place == 0 {
		return
	}
	last := len(r.audience) - 1
	moved := r.audience[last]
	r.audience[s.place-1], moved.place = moved, s.place
	r.audience[last] = nil
	r.audience = r.audience[:last]
	s.place = 0
}

func (r *room) Changed(change channel.Change, fresh bool) {
	if fresh {
		r.observe(change)
	}
	if r.merge != nil {
		r.merge.note(change)
		return
	}
	m := change.Member
	switch change.Kind {
	case channel.Joined:
		r.broadcast(PeerJoined{Channel: r.channel, Member: m, IsMaster: m.Key == r.state.Master()}, 0)
		if s := r.seats[m.Key]; s != nil && s.stage == joining {
			r.admit(s, m)
		}
	case channel.Left:
		r.dismiss(m.Key, change.Reason)
		r.broadcast(PeerLeft{Channel: r.channel, Member: m, Reason: change.Reason}, 0)
	case channel.Renamed:
		r.broadcast(PeerRenamed{Channel: r.channel, Member: m, IsMaster: m.Key == r.state.Master()}, m.Key)
	case channel.MasterChanged:
		r.broadcast(MasterChanged{Channel: r.channel, Master: m}, 0)
	case channel.Closed:
		for _, m := range r.state.Members() {
			r.dismiss(m.Key, change.Reason)
		}
	}
}

func (r *room) observe(change channel.Change) {
	observer := r.shard.hub.config.Observer
	if observer == nil {
		return
	}
	switch change.Kind {
	case channel.Joined:
		observer.MemberJoined(r.name(), change.Member)
	case channel.Left:
		observer.MemberLeft(r.name(), change.Member, change.Reason)
	case channel.Closed:
		for _, m := range r.state.Members() {
			observer.MemberLeft(r.name(), m, change.Reason)
		}
	}
}

func (r *room) admit(s *seat, self *channel.Member) {
	// A merge may change the spelling, but not under the eyes of those who stay.
	if len(r.audience) == 0 {
		r.channel.Name = r.state.Name()
	}
	r.startHearing(s)
	s.peer.adoptRate(s, r.state.Rules().MessagesPerSecond)
	s.notify(Joined{Channel: r.channel, Self: self, Members: r.state.Members(), Master: r.state.Master(), Asked: s.answer()})
}

// dismiss tells a member, if it is this node's, that it has left. One that a
// merge has deposed keeps its seat, as it is about to join again.
func (r *room) dismiss(key channel.PeerKey, why reason.Reason) {
	s := r.seats[key]
	if s == nil || s.stage == joining {
		return
	}
	left := Left{Channel: r.channel, Reason: why, Asked: s.answer()}
	if why.Code == reason.Merged {
		r.stopHearing(s)
		s.stage = joining
	} else {
		r.removeSeat(s)
	}
	s.notify(left)
}

func (r *room) broadcast(event Event, except channel.PeerKey) {
	for _, s := range r.audience {
		if s.key != except {
			s.notify(event)
		}
	}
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
			s.room.shard.later(func() { then(refusal) })
		}
	}
	if s.stage == gone {
		settle(notInChannel())
		return
	}
	s.room.replica.Submit(op, replog.ReceiptFunc(settle))
}

// roster returns the members as the room's seats know them.
func (r *room) roster() []*channel.Member {
	if r.merge != nil {
		return r.merge.members
	}
	return r.state.Members()
}

func (r *room) memberByID(id uint16) *channel.Member {
	if r.merge == nil {
		return r.state.MemberByID(id)
	}
	for _, m := range r.merge.members {
		if m.ID == id {
			return m
		}
	}
	return nil
}

func notInChannel() reason.Reason {
	return reason.UnknownChannel.Because("you are not in that channel")
}

func noSuchPeer() reason.Reason {
	return reason.UnknownPeer.Because("no such peer is in the channel")
}
