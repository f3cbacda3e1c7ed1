package client

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

// receive acts on one message from the connection.
func (s *session) receive(decoded any) {
	switch m := decoded.(type) {
	case wire.Ping:
		select {
		case s.pongs <- struct{}{}:
		default:
		}
	case wire.Data:
		n, ok := parseNotice(m)
		switch {
		case ok && n.Notice != "address":
			s.update(func() Event { return s.applyNotice(n) })
		case !ok || !s.watchdog.claimAnswer():
			s.receiveData(m)
		}
	default:
		s.update(func() Event { return s.apply(decoded) })
	}
}

// receiveData drops a message from a sender that the client does not know: a blast can arrive before its sender's join.
func (s *session) receiveData(m wire.Data) {
	s.update(func() Event {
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
	})
}

// apply changes the client's view, and returns the event that tells of it, if any.
func (s *session) apply(decoded any) Event {
	noticeReason := s.noticeReason
	s.noticeReason = Reason{}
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
		if ch := s.seats[m.Channel]; ch != nil && m.Peer.ID != s.id {
			return ch.applyPeer(Peer(m.Peer))
		}
	case wire.PeerGone:
		if ch := s.seats[m.Channel]; ch != nil {
			peer, known := ch.peers.remove(m.Peer)
			if known {
				return PeerLeft{Channel: ch, Peer: peer}
			}
		}
	}
	return nil
}

func (s *session) applyDenied(m wire.Denied, noticeReason Reason) {
	why := Reason{Code: noticeReason.Code, Text: cmp.Or(m.Reason, noticeReason.Text)}
	switch r := s.pendingRequest(m.Request); {
	case m.Request == wire.ConnectRequest:
		// A relay that refuses the connection may say so before any request, or while the token waits.
		s.disconnectReason = parseConnectDenial(m.Reason)
		s.complete(s.pending, nil, s.disconnectReason)
	case r != nil && (r.kind != wire.LeaveRequest || r.leaveID == m.Channel):
		s.complete(r, nil, why)
	}
}

func (s *session) applyJoined(m wire.Joined) Event {
	c, r := s.client, s.pendingRequest(wire.JoinRequest)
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
	if ch == nil {
		ch = &Channel{client: c}
		if r != nil {
			ch.flags = r.flags
		}
		c.channels = append(c.channels, ch)
	}
	ch.session = s
	ch.id = m.Channel
	ch.name = m.Name
	ch.master = m.Master
	ch.peers = newRoster(m.Peers)
	s.seats[m.Channel] = ch
	s.complete(r, ch, nil)
	return Joined{Channel: ch, Peers: ch.peers.list()}
}

func (s *session) applyLeft(m wire.Left, why Reason) Event {
	if r := s.pendingRequest(wire.LeaveRequest); r != nil && r.leaveID == m.Channel {
		s.complete(r, nil, nil)
	}
	ch := s.seats[m.Channel]
	if ch == nil {
		return nil
	}
	delete(s.seats, m.Channel)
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

func (ch *Channel) applyPeer(peer Peer) Event {
	old, known := ch.peers.find(peer.ID)
	if known && peer.Master && !old.Master && peer.Name == old.Name {
		return ch.applyMaster(peer.ID)
	}
	ch.peers.put(peer)
	switch {
	case !known:
		return PeerJoined{Channel: ch, Peer: peer}
	case peer.Name != old.Name:
		return PeerRenamed{Channel: ch, Peer: peer, OldName: old.Name}
	}
	return nil
}

// applyMaster tells of a new master once, though the relay may say it in two ways.
func (ch *Channel) applyMaster(id uint16) Event {
	c, wasMaster := ch.client, ch.master
	ch.master = id == ch.session.id
	changed := ch.peers.setMaster(id)
	if !changed && ch.master == wasMaster {
		return nil
	}
	if ch.master {
		return MasterChanged{Channel: ch, Master: Peer{ID: id, Name: c.name, Master: true}}
	}
	master, _ := ch.peers.find(id)
	return MasterChanged{Channel: ch, Master: master}
}
