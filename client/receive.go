package client

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// receive acts on one message from the connection.
func (c *connection) receive(decoded any) {
	s := c.session
	switch m := decoded.(type) {
	case wire.Ping:
		c.sendPong()
	case wire.Data:
		n := parseNotice(m)
		if n.Notice == "address" && c.watchdog.claimAnswer() {
			return
		}
		c.update(func() Event {
			s.countData(m, n)
			if n.isKnown() {
				return s.applyNotice(n)
			}
			return s.applyData(m)
		})
	default:
		c.update(func() Event { return s.apply(decoded) })
	}
}

// receiveBlast acts on a message from UDP.
func (c *connection) receiveBlast(m wire.Data) {
	c.update(func() Event { return c.session.applyData(m) })
}

// applyData drops a message from a sender that the client does not know: a blast can arrive before its sender's join.
func (s *session) applyData(m wire.Data) Event {
	e := Received{
		Message:    Message{Kind: Kind(m.Variant), Subchannel: m.Subchannel, Data: m.Payload},
		FromServer: m.FromServer, Private: m.To == wire.ToPeer, Blast: m.Blast,
	}
	if m.To == wire.ToServer {
		return e
	}
	e.Channel = s.seats[m.Channel]
	if e.Channel == nil {
		return nil
	}
	if !m.FromServer {
		var known bool
		e.From, known = e.Channel.peers.find(m.Peer)
		if !known {
			return nil
		}
	}
	return e
}

// apply changes the client's view, and returns the event that tells of it, if any.
func (s *session) apply(decoded any) Event {
	noticeReason := s.conn.noticeReason
	s.conn.noticeReason = Reason{}
	switch m := decoded.(type) {
	case wire.Welcome:
		if r := s.pendingRequest(wire.ConnectRequest); r != nil {
			s.id = m.ID
			s.client.id = m.ID
			s.client.welcome = m.Text
			s.complete(r, nil, nil)
		}
	case wire.Named:
		s.client.name = m.Name
		s.complete(s.pendingRequest(wire.NameRequest), nil, nil)
	case wire.Listed:
		s.complete(s.pendingRequest(wire.ListRequest), m.Channels, nil)
	case wire.Denied:
		s.applyDenied(m, noticeReason)
	case wire.Joined:
		return s.applyJoined(m)
	case wire.Left:
		return s.applyLeft(m, noticeReason)
	case wire.PeerPresent:
		s.countFrame(m.Channel)
		if ch := s.seats[m.Channel]; ch != nil && m.Peer.ID != s.id {
			return ch.applyPeer(m.Peer)
		}
	case wire.PeerGone:
		s.countFrame(m.Channel)
		if ch := s.seats[m.Channel]; ch != nil {
			return ch.applyPeerGone(m.Peer)
		}
	}
	return nil
}

func (s *session) applyDenied(m wire.Denied, noticeReason Reason) {
	why := Reason{Code: noticeReason.Code, Text: cmp.Or(m.Reason, noticeReason.Text)}
	switch r := s.pendingRequest(m.Request); {
	case m.Request == wire.ConnectRequest:
		// A relay that refuses the connection may say so before any request, or while the token waits.
		s.conn.disconnectReason = parseConnectDenial(m.Reason)
		if s.client.session != s {
			s.complete(s.pending, nil, s.conn.disconnectReason)
		}
	case r != nil && (r.kind != wire.LeaveRequest || r.leaveID == m.Channel):
		s.complete(r, nil, why)
	}
}

func (s *session) applyJoined(m wire.Joined) Event {
	seat, state := s.takeSeatNotice(m.Channel), s.takeStateNotice(m.Channel)
	peers := newRoster(m.Peers, seat.Away, state.Peers)
	if ch := s.channelWithSeat(seat.Seat); ch != nil {
		s.reseat(ch, seat)
		ch.position.missed = true
		mine := ch.state.mine
		events := eventList{ch.replaceRoster(peers, m.Master), ch.replaceState(state)}
		if seat.Diverged {
			ch.restoreMine(mine)
		}
		return events
	}
	c, r := s.client, s.pendingJoin(m.Name, state.ID)
	ch := s.seats[m.Channel]
	if ch == nil {
		ch = c.unseatedChannel(m.Name)
	}
	if ch == nil && r != nil && r.channel != nil && r.channel.session == nil {
		ch = r.channel
	}
	if ch != nil && ch.left { // The game left while the client was joining again.
		s.undoJoin(r, m.Channel)
		return nil
	}
	isNew := ch == nil
	if isNew {
		ch = &Channel{client: c}
		if r != nil {
			ch.options = r.options
		}
		c.channels = append(c.channels, ch)
	}
	ch.session = s
	ch.name = m.Name
	ch.master = m.Master
	ch.peers = peers
	s.reseat(ch, seat)
	s.complete(r, ch, nil)
	joined, differences := Joined{Channel: ch, Peers: peers.list()}, ch.replaceState(state)
	if isNew {
		return joined
	}
	return eventList{joined, differences}
}

func (s *session) applyLeft(m wire.Left, why Reason) Event {
	s.acknowledge(m.Channel, "")
	if r := s.pendingRequest(wire.LeaveRequest); r != nil && r.isUndo() && r.leaveID == m.Channel {
		s.complete(r, nil, nil)
	}
	if ch := s.seats[m.Channel]; ch != nil {
		delete(s.seats, m.Channel)
		return s.remove(ch, why)
	}
	return nil
}

// remove takes the client out of a channel, which also answers a request to leave it.
func (s *session) remove(ch *Channel, why Reason) Event {
	if s.pendingLeave() == ch {
		s.complete(s.pending, nil, nil)
	}
	s.outbox.forgetChannel(ch)
	s.failCommands(ch)
	return ch.forget(why)
}

// forget ends the client's membership for good.
func (ch *Channel) forget(why Reason) Event {
	c := ch.client
	c.channels = slices.DeleteFunc(c.channels, func(other *Channel) bool { return other == ch })
	ch.unseat()
	ch.left = true
	return Left{Channel: ch, Reason: why}
}
