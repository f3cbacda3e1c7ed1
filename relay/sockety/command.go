package sockety

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// command carries out one of the relay's own actions. Those that the hub runs are answered by Notify.
func (s *session) command(act *action, t ticket, payload []byte) {
	text, why := argument(payload)
	if why.IsZero() {
		s.setAsked(t)
		why = s.carryOut(act, t, text)
	}
	if !why.IsZero() {
		s.refuse(t, why)
	}
}

func (s *session) carryOut(act *action, t ticket, text string) reason.Reason {
	switch act.command {
	case nameAction:
		s.peer.SetName(relay.NameRequest{Name: text})
	case tokenAction:
		s.peer.SetToken(text)
	case joinAction:
		s.peer.Join(relay.JoinRequest{Name: text})
	case listAction:
		s.peer.List()
	case leaveAction:
		return s.leave(text)
	case peersAction:
		return s.listPeers(t, text)
	case kickAction:
		act.peerName = cmp.Or(act.peerName, text)
		return s.kick(act)
	case announceAction:
		s.announcing.Store(true)
		s.accept(t)
	case envelopeAction:
		s.enveloping.Store(true)
		s.accept(t)
	}
	return reason.Reason{}
}

// leave lets the transfers that the client has finished sending arrive first.
func (s *session) leave(name string) reason.Reason {
	c, why := s.seats.find(name)
	if !why.IsZero() {
		return why
	}
	s.leaving.Store(true)
	s.afterUploads(s.uploads.in(c.ID), func() {
		s.peer.Leave(c.ID)
		s.leaving.Store(false)
		s.Resume()
	})
	return reason.Reason{}
}

func (s *session) listPeers(t ticket, name string) reason.Reason {
	c, why := s.seats.find(name)
	if why.IsZero() {
		roster := t.answer(describePeers(s.peer.Members(c.ID)))
		s.peer.Charge(len(roster)) // or a few bytes could ask for a long list again and again
		s.Write(roster)
	}
	return why
}

func (s *session) kick(act *action) reason.Reason {
	c, member, why := s.address(act)
	switch {
	case !why.IsZero():
		return why
	case member == nil:
		return reason.ProtocolError.Because("%s needs a peer", kickAction)
	}
	s.peer.Kick(c, member.ID)
	return reason.Reason{}
}

// address returns the channel that an action names, and the member if it names one.
func (s *session) address(act *action) (relay.ChannelID, *channel.Member, reason.Reason) {
	c, why := s.seats.find(act.channel)
	if !why.IsZero() || !act.hasPeer() {
		return c.ID, nil, why
	}
	member, why := act.findPeer(s.peer.Members(c.ID))
	return c.ID, member, why
}

// setAsked keeps the ticket of the one request that the hub may have in hand.
func (s *session) setAsked(t ticket) { s.asked.Store(&t) }

func (s *session) takeAsked() ticket {
	if t := s.asked.Swap(nil); t != nil {
		return *t
	}
	return ticket{}
}
