package sockety

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// command carries out one of the relay's own actions. Those that the hub runs are answered by Notify.
func (s *session) command(act *action, t messageRef, payload []byte) {
	text, why := argument(payload)
	switch request := requestOf(act.command); {
	case !why.IsZero():
	case notice.IsCall(request, []byte(text)):
		why = s.call(request, t, []byte(text))
	default:
		s.setInFlight(t)
		why = s.execute(act, t, text)
	}
	if !why.IsZero() {
		s.refuse(t, why)
	}
}

func (s *session) execute(act *action, t messageRef, text string) reason.Reason {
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
	c, why := s.findChannel(name)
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

func (s *session) listPeers(t messageRef, name string) reason.Reason {
	c, why := s.findChannel(name)
	if why.IsZero() {
		roster := t.answer(notice.PeersOf(s.peer.Members(c.ID)))
		s.peer.Charge(len(roster)) // otherwise a few bytes could ask for a long list without limit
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

// findChannel returns the named channel, or the latest for an empty name.
func (s *session) findChannel(name string) (relay.Channel, reason.Reason) {
	c, ok := s.seats.Find(name)
	switch {
	case ok:
		return c, reason.Reason{}
	case name == "":
		return c, reason.UnknownChannel.Because("you are in no channel; send %s and %s first", nameAction, joinAction)
	}
	return c, reason.UnknownChannel.Because("you are not in the channel %s", quote(name))
}

// address returns the channel that an action names, and the member if it names one.
func (s *session) address(act *action) (relay.ChannelID, *channel.Member, reason.Reason) {
	c, why := s.findChannel(act.channel)
	if !why.IsZero() || !act.hasPeer() {
		return c.ID, nil, why
	}
	member, why := act.findPeer(s.peer.Members(c.ID))
	return c.ID, member, why
}

// setInFlight remembers which message the hub's next answer is for. The hub runs one request at a time.
func (s *session) setInFlight(t messageRef) { s.inFlight.Store(&t) }

func (s *session) takeInFlight() messageRef {
	if t := s.inFlight.Swap(nil); t != nil {
		return *t
	}
	return messageRef{}
}
