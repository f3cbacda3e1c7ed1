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
		switch n, ok := parseNotice(m); {
		case ok && n.Notice != "address":
			s.update(func() Event { return s.applyNotice(n) })
		case !ok || !s.watchdog.claimAnswer():
			s.receiveData(m)
		}
	default:
		s.update(func() Event { return s.apply(decoded) })
	}
}

// receiveData drops a message from a sender that the client does not know: a blast can overtake its arrival.
func (s *session) receiveData(m wire.Data) {
	s.update(func() Event {
		e := Received{
			Message:    Message{Kind: Kind(m.Variant), Subchannel: m.Subchannel, Data: m.Payload},
			FromServer: m.FromServer, Private: m.To == wire.ToPeer, Blast: m.Blast,
		}
		if m.To == wire.ToServer {
			return e
		}
		if e.Channel = s.seats[m.Channel]; e.Channel == nil {
			return nil
		}
		if !m.FromServer {
			var known bool
			if e.From, known = e.Channel.peers.find(m.Peer); !known {
				return nil
			}
		}
		return e
	})
}

// apply changes the client's view, and returns the event that tells of it, if any.
func (s *session) apply(decoded any) Event {
	explanation := s.explanation
	s.explanation = Reason{}
	switch m := decoded.(type) {
	case wire.Welcome:
		if r := s.awaiting(wire.ConnectRequest); r != nil {
			s.id, s.client.id, s.client.welcome = m.ID, m.ID, m.Text
			s.settle(r, nil, nil)
		}
	case wire.Named:
		s.client.name = m.Name
		s.settle(s.awaiting(wire.NameRequest), nil, nil)
	case wire.Listed:
		s.settle(s.awaiting(wire.ListRequest), m.Channels, nil)
	case wire.Denied:
		s.applyDenied(m, explanation)
	case wire.Joined:
		return s.applyJoined(m)
	case wire.Left:
		return s.applyLeft(m, explanation)
	case wire.PeerPresent:
		if ch := s.seats[m.Channel]; ch != nil && m.Peer.ID != s.id {
			return ch.applyPeer(Peer(m.Peer))
		}
	case wire.PeerGone:
		if ch := s.seats[m.Channel]; ch != nil {
			if peer, known := ch.peers.remove(m.Peer); known {
				return PeerLeft{Channel: ch, Peer: peer}
			}
		}
	}
	return nil
}

func (s *session) applyDenied(m wire.Denied, explanation Reason) {
	why := Reason{Code: explanation.Code, Text: cmp.Or(m.Reason, explanation.Text)}
	switch r := s.awaiting(m.Request); {
	case m.Request == wire.ConnectRequest:
		s.settle(s.pending, nil, parseTurnaway(m.Reason)) // It may come while the token waits.
	case r != nil && (r.kind != wire.LeaveRequest || r.channel.id == m.Channel):
		s.settle(r, nil, why)
	}
}

func (s *session) applyJoined(m wire.Joined) Event {
	c, r := s.client, s.awaiting(wire.JoinRequest)
	ch := s.seats[m.Channel]
	if ch == nil {
		ch = c.unseatedChannel(m.Name)
	}
	if ch == nil && r != nil && r.channel != nil && r.channel.session == nil {
		ch = r.channel
	}
	if ch == nil {
		ch = &Channel{client: c}
		if r != nil {
			ch.flags = r.flags
		}
		c.channels = append(c.channels, ch)
	}
	ch.session, ch.id, ch.name, ch.master, ch.peers = s, m.Channel, m.Name, m.Master, newRoster(m.Peers)
	s.seats[m.Channel] = ch
	s.settle(r, ch, nil)
	return Joined{Channel: ch, Peers: ch.peers.list()}
}

func (s *session) applyLeft(m wire.Left, why Reason) Event {
	ch := s.seats[m.Channel]
	if ch == nil {
		return nil
	}
	delete(s.seats, m.Channel)
	if r := s.awaiting(wire.LeaveRequest); r != nil && r.channel == ch {
		s.settle(r, nil, nil)
	}
	return ch.forget(why)
}

// forget ends the client's membership for good.
func (ch *Channel) forget(why Reason) Event {
	c := ch.client
	c.channels = slices.DeleteFunc(c.channels, func(other *Channel) bool { return other == ch })
	ch.session, ch.left, ch.master, ch.peers = nil, true, false, roster{}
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
	if changed := ch.peers.crown(id); !changed && ch.master == wasMaster {
		return nil
	}
	if ch.master {
		return MasterChanged{Channel: ch, Master: Peer{ID: id, Name: c.name, Master: true}}
	}
	master, _ := ch.peers.find(id)
	return MasterChanged{Channel: ch, Master: master}
}
