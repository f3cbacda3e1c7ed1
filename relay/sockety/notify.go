package sockety

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Notify implements [relay.Session].
func (s *session) Notify(event relay.Event) {
	if update := notice.UpdateOf(event); update.Kind != "" {
		s.sendUpdate(update)
		return
	}
	s.seats.Update(event)
	announce := s.announcing.Load()
	switch e := event.(type) {
	case relay.Named, relay.TokenAccepted, relay.Kicked:
		s.accept(s.takeInFlight())
	case relay.Listed:
		s.Write(s.takeInFlight().answer(notice.ListingsOf(e)))
	case relay.Refused:
		s.refused(e)
	case relay.Joined:
		if e.Asked {
			s.accept(s.takeInFlight())
		}
		announce = announce || !e.Asked
	case relay.Left:
		s.left(e)
		if e.Asked {
			defer s.accept(s.takeInFlight()) // after the notice, so that nothing about the channel follows
		}
		announce = announce || !e.Asked
	case relay.PeerLeft:
		s.peerLeft(e)
	}
	if !announce {
		return
	}
	if roster := notice.RosterOf(event); roster.Kind != "" {
		s.Write(encodeNotice(roster.Sockety()))
	}
}

func (s *session) refused(e relay.Refused) {
	if e.Request == relay.ConnectRequest {
		s.Disconnect(e.Reason)
	} else {
		s.Write(s.takeInFlight().encodeResult(e.Reason))
	}
}

func (s *session) left(e relay.Left) {
	why := reason.UnknownChannel.Because("you are no longer in the channel")
	s.receiver.Left(uint16(e.Channel.ID))
	for _, u := range s.uploads.in(e.Channel.ID) {
		u.Discard(why)
	}
	s.endRequests(e.Channel.ID, 0, why)
}

func (s *session) peerLeft(e relay.PeerLeft) {
	key := e.Member.Key
	s.receiver.SenderLeft(uint16(e.Channel.ID), key)
	for _, u := range s.uploads.in(e.Channel.ID) {
		u.RemoveReceiver(key)
	}
	s.endRequests(e.Channel.ID, key, reason.UnknownPeer.Because("%s left without replying", quote(e.Member.Name)))
}
