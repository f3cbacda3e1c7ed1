package telehash

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const maxWaitingJoins = 256

// A session is a line's peer in the hub. The line outlives it, so that a
// client that was disconnected can join again without a new handshake.
type session struct {
	peer    *relay.Peer
	mailbox *mailbox
	// The names are as the client spelled them, which a backend may have rewritten.
	name, askedName string

	byChannel map[relay.ChannelID]*seat
	// The hub takes one request at a time.
	joins  []*seat
	leaves []relay.ChannelID
	asking *seat
}

func (c *conn) queueJoin(s *seat) {
	if c.session == nil {
		box := &mailbox{sw: c.sw, wake: c.wake}
		c.session = &session{peer: c.sw.config.Hub.NewPeer(box, channel.Telehash, c.path.remote), mailbox: box, byChannel: map[relay.ChannelID]*seat{}}
	}
	if len(c.session.joins) >= maxWaitingJoins {
		c.refuseSeat(s, reason.TooManyRequests.Because("%d joins are waiting already", maxWaitingJoins))
		return
	}
	c.session.joins = append(c.session.joins, s)
}

// releaseSeat takes a seat out of the session, and out of the hub's channel in due course.
func (c *conn) releaseSeat(s *seat) {
	session := c.session
	if session == nil {
		return
	}
	session.joins = slices.DeleteFunc(session.joins, func(other *seat) bool { return other == s })
	if session.byChannel[s.channel.ID] == s {
		delete(session.byChannel, s.channel.ID)
		session.leaves = append(session.leaves, s.channel.ID)
		signal(c.wake)
	}
}

// disconnect ends the session. While the node drains, the line ends with it.
func (c *conn) disconnect(why reason.Reason) {
	if why.Code == reason.Draining {
		c.end(why)
		return
	}
	c.session.peer.Close(why)
	c.session = nil
	c.failSeats(why)
}

// callHub puts leaves first, so that a client can leave a channel and join it again at once.
func (c *conn) callHub() {
	session := c.session
	if session == nil || !c.ending.IsZero() {
		return
	}
	session.leave()
	for _, s := range session.byChannel {
		c.feed(s)
	}
	session.leave()
	if session.asking == nil && len(session.leaves) == 0 && len(session.joins) > 0 && session.peer.Ready() {
		c.askToJoin(session.joins[0])
	}
}

func (s *session) leave() {
	for len(s.leaves) > 0 && s.peer.Ready() {
		s.peer.Leave(s.leaves[0])
		s.leaves = s.leaves[1:]
	}
}

// askToJoin makes the next of the requests that lead to a seat.
func (c *conn) askToJoin(s *seat) {
	session, request := c.session, &s.request
	renames := request.name != "" && request.name != session.name
	if renames && len(session.byChannel) > 0 {
		c.refuseSeat(s, reason.InvalidName.Because("you are in other channels as %q, and a line has one name", session.name))
		signal(c.wake) // for the next in line
		return
	}
	session.asking = s
	switch {
	case request.token != "": // first, because a connect may need it
		session.peer.SetToken(request.token)
	case session.peer.Key() == 0:
		session.peer.Connect()
	case renames:
		session.askedName = request.name
		session.peer.SetName(relay.NameRequest{Name: request.name})
	default:
		session.peer.Join(relay.JoinRequest{Name: request.channel})
	}
}

// takeAnswer reports whether the event answers askToJoin. The seat may have closed meanwhile.
func (c *conn) takeAnswer(event relay.Event) bool {
	session := c.session
	s := session.asking
	switch e := event.(type) {
	case relay.Connected:
	case relay.TokenAccepted:
		s.request.token = ""
		if s.request.name == "" && session.name == "" {
			s.request.name = e.Name
		}
	case relay.Named:
		session.name = session.askedName
	case relay.Joined:
		if !e.Asked {
			return false
		}
		if s.stage == joining {
			c.admit(s, e)
		} else {
			session.leaves = append(session.leaves, e.Channel.ID)
		}
	case relay.Refused:
		switch e.Request {
		case relay.LeaveRequest:
			return false
		case relay.ConnectRequest:
			c.disconnect(e.Reason)
		default:
			c.failSeat(s, e.Reason)
		}
	default:
		return false
	}
	session.asking = nil
	return true
}
