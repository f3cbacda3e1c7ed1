package telehash

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/reliable"
)

// readMail passes on what the hub has left for the client.
func (c *conn) readMail() {
	session := c.session
	if session == nil {
		return
	}
	items, disconnect := session.mailbox.take()
	for _, l := range items {
		switch {
		case c.session != session || !c.ending.IsZero():
			return
		case l.event == nil:
			c.deliver(l)
		case !c.takeAnswer(l.event):
			c.announce(l.event)
		}
	}
	if c.session == session && !disconnect.IsZero() {
		c.disconnect(disconnect)
	}
}

func (c *conn) deliver(l mailItem) {
	s := c.session.byChannel[l.channel]
	if l.channel == 0 {
		s = c.session.firstSeat()
	}
	switch {
	case s == nil:
		c.sw.dropped(reason.NoListener, 1)
	case l.blast && s.unacknowledged() >= reliable.SendWindow:
		c.sw.dropped(reason.Backlog, 1)
	default:
		c.send(s, l.message)
	}
}

// firstSeat returns the seat with the lowest id, or nil.
func (s *session) firstSeat() (first *seat) {
	for _, candidate := range s.byChannel {
		if first == nil || candidate.id < first.id {
			first = candidate
		}
	}
	return first
}

func (c *conn) announce(event relay.Event) {
	switch e := event.(type) {
	case relay.Joined:
		c.admit(c.unaskedSeat(e.Channel), e)
	case relay.Left:
		c.handleLeft(e)
	default:
		roster := notice.RosterOf(event)
		if s := c.session.byChannel[roster.ChannelID]; s != nil {
			c.send(s, rosterNotice(roster))
		}
	}
}

// unaskedSeat returns the seat that a merge has emptied, or else a new one that the server opens.
func (c *conn) unaskedSeat(ch relay.Channel) *seat {
	for _, s := range c.seats {
		if s.stage == merging && channel.Fold(s.channel.Name) == channel.Fold(ch.Name) {
			return s
		}
	}
	s := &seat{id: c.ids.next(), stream: new(reliable.Stream)}
	c.seats[s.id] = s
	return s
}

func (c *conn) admit(s *seat, e relay.Joined) {
	c.releaseSeat(s)
	roster := notice.RosterOf(e)
	s.channel, s.welcome = e.Channel, rosterNotice(roster)
	first := s.welcome
	if s.stage == joining && c.ids.isOurs(s.id) {
		first.Type = relayType
	}
	s.enter(seated)
	c.session.byChannel[s.channel.ID] = s
	c.send(s, first)
	for _, page := range memberNotices(roster.Peers) {
		c.send(s, page)
	}
}

func (c *conn) handleLeft(e relay.Left) {
	s := c.session.byChannel[e.Channel.ID]
	if s == nil {
		return
	}
	delete(c.session.byChannel, e.Channel.ID)
	if e.Reason.Code != reason.Merged {
		c.failSeat(s, e.Reason)
		return
	}
	s.enter(merging)
	c.send(s, rosterNotice(notice.RosterOf(e)))
}
