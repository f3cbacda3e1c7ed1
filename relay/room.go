package relay

import (
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/balance"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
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
	audience audience // of plain seats
	feed     *feed    // nil until a resumable peer comes
	merge    *pendingMerge
	// unclaimedTicks is the owner's count for seats whose session has resumed without them.
	unclaimedTicks map[channel.PeerKey]int
	// emptyTicks is the owner's count for a channel that waits for members.
	emptyTicks int
	activity   balance.Meter
}

func (r *room) Idle() bool { return len(r.seats) == 0 && (r.feed == nil || len(r.feed.waiting) == 0) }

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
	if p.Resumable() {
		s.progress = new(progress)
		r.startFeed()
	}
	r.seats[s.key] = s
	return s
}

func (r *room) removeSeat(s *seat) {
	if s.stage == gone {
		return
	}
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

func (r *room) audienceOf(s *seat) *audience {
	if s.progress != nil {
		return &r.feed.readers
	}
	return &r.audience
}

func (r *room) startHearing(s *seat) {
	s.stage = seated
	if !s.muted {
		r.audienceOf(s).add(s)
	}
}

func (r *room) stopHearing(s *seat) {
	if s.place != 0 {
		r.audienceOf(s).remove(s)
	}
}

func (r *room) mute(s *seat) {
	s.muted = true
	r.stopHearing(s)
}

// Changed tells plain seats of a change. Resumable ones learn of it from the journal.
func (r *room) Changed(change channel.Change, fresh bool) {
	if fresh {
		r.observe(change)
		r.reportToPool(change)
	}
	if change.Kind == channel.Joined || change.Kind == channel.Created {
		r.emptyTicks = 0
	}
	if change.Kind == channel.Answered {
		r.activity.Add(1)
		r.answerPlain(change)
		return
	}
	if r.merge != nil {
		r.merge.note(change)
		return
	}
	m := change.Member
	var event Event
	if len(r.audience) > 0 {
		event = eventOf(r.channel, change, m != nil && m.Key == r.state.Master())
	}
	switch change.Kind {
	case channel.Joined:
		if change.Edit != nil {
			r.broadcast(joiningOf(r.channel, m, change.Edit.Values), 0)
		}
		r.broadcast(event, 0)
		r.arrive(change)
	case channel.Moved:
		r.arrive(change)
	case channel.Left:
		r.dismiss(m.Key, change.Reason)
		r.broadcast(event, 0)
	case channel.Renamed:
		r.broadcast(event, m.Key)
	case channel.MasterChanged, channel.Away, channel.Back, channel.PropertiesChanged, channel.LockChanged, channel.MaxPeersChanged:
		r.broadcast(event, 0)
	case channel.Closed:
		for _, m := range r.state.Members() {
			r.dismiss(m.Key, change.Reason)
		}
	}
}

// answerPlain tells a plain member of this node how its request has ended.
func (r *room) answerPlain(change channel.Change) {
	s := r.seats[change.Member.Key]
	if s == nil {
		return
	}
	if !change.Reason.IsZero() {
		r.shard.hub.ledger.Refused(s.peer.protocol.String(), s.peer.addr, change.Reason)
	}
	if s.progress == nil {
		s.notify(eventOf(r.channel, change, false))
	}
}

func joiningOf(c Channel, m *channel.Member, properties property.Map) Event {
	return PeerJoining{Channel: c, Peer: m.ID, Properties: properties.AppendJSON(nil)}
}

// eventOf returns what members are told of a change, or nil.
func eventOf(c Channel, change channel.Change, isMaster bool) Event {
	m := change.Member
	switch change.Kind {
	case channel.Joined:
		return PeerJoined{Channel: c, Member: m, IsMaster: isMaster}
	case channel.Left:
		return PeerLeft{Channel: c, Member: m, Reason: change.Reason}
	case channel.Renamed:
		return PeerRenamed{Channel: c, Member: m, IsMaster: isMaster}
	case channel.MasterChanged:
		return MasterChanged{Channel: c, Master: m, Previous: change.Previous}
	case channel.Away:
		return PeerAway{Channel: c, Member: m}
	case channel.Back:
		return PeerBack{Channel: c, Member: m}
	case channel.PropertiesChanged:
		changed := PropertiesChanged{Channel: c, By: change.Edit.By, Changes: change.Edit.Values.AppendJSON(nil)}
		if m != nil {
			changed.Peer = m.ID
		}
		return changed
	case channel.LockChanged:
		return LockChanged{Channel: c, Locked: change.Admission.Now.Locked}
	case channel.MaxPeersChanged:
		return MaxPeersChanged{Channel: c, MaxPeers: change.Admission.Now.MaxPeers}
	case channel.Answered:
		return Answered{RequestID: change.Request, Channel: c, Reason: change.Reason}
	}
	return nil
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
	if observer, ok := observer.(StateObserver); ok {
		r.observeState(observer, change)
	}
}

// arrive starts the seat of a member that has joined or moved here, and ends one that has moved away.
func (r *room) arrive(change channel.Change) {
	m := change.Member
	s := r.seats[m.Key.On(uint32(r.shard.hub.self))]
	switch {
	case s == nil:
	case s.key != m.Key:
		if change.Kind == channel.Moved && s.progress != nil && s.entering == nil {
			s.interrupt(displaced())
		}
	case !s.isEntering():
	case !m.Resumable():
		if s.progress != nil { // the log has an older version
			s.dropProgress()
		}
		r.admit(s, m)
	case s.progress == nil: // its peer became a plain one after it had asked
		s.interrupt(upgrading())
	case change.Kind == channel.Moved || s.progress.claim == nil: // a diverged Move has a Joined first
		r.startSeat(s, m)
	}
}

// nameChannel keeps the spelling while anyone is seated, although a merge may change it.
func (r *room) nameChannel(name string) {
	if len(r.audience) == 0 && (r.feed == nil || len(r.feed.readers) == 0) {
		r.channel.Name = name
	}
}

func (r *room) admit(s *seat, self *channel.Member) {
	r.nameChannel(r.state.Name())
	r.startHearing(s)
	s.peer.adoptRate(s, r.state.Rules().MessagesPerSecond)
	s.tellState(s.requestID())
	s.notify(Joined{Channel: r.channel, Self: self, Members: r.state.Members(), Master: r.state.Master(), Asked: s.answer()})
	s.tellAway(r.state.Members())
}

// dismiss tells a plain member, if it is this node's, that it has left. A master
// that a merge has demoted keeps its seat, as it is about to join again.
func (r *room) dismiss(key channel.PeerKey, why reason.Reason) {
	s := r.plainSeat(key)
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

func noSuchPeer() reason.Reason {
	return reason.UnknownPeer.Because("no such peer is in the channel")
}
