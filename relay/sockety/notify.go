package sockety

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Notify implements [relay.Session].
func (s *session) Notify(event relay.Event) {
	announce := s.announcing.Load()
	switch e := event.(type) {
	case relay.Named, relay.TokenAccepted, relay.Kicked:
		s.accept(s.takeAsked())
	case relay.Listed:
		s.Write(s.takeAsked().answer(describeChannels(e.Channels)))
	case relay.Refused:
		s.refused(e)
	case relay.Joined:
		s.seats.add(e.Channel)
		if e.Asked {
			s.accept(s.takeAsked())
		}
		announce = announce || !e.Asked
	case relay.Left:
		s.left(e)
		if e.Asked {
			defer s.accept(s.takeAsked()) // after the notice, as the last word on the channel
		}
		announce = announce || !e.Asked
	case relay.PeerLeft:
		s.peerLeft(e)
	}
	if !announce {
		return
	}
	if name, n := rosterNotice(event); name != "" {
		s.Write(encodeNotice(name, n))
	}
}

func (s *session) refused(e relay.Refused) {
	if e.Request == relay.ConnectRequest {
		s.Disconnect(e.Reason)
	} else {
		s.Write(s.takeAsked().verdict(e.Reason))
	}
}

func (s *session) left(e relay.Left) {
	if e.Reason.Code != reason.Merged { // which a join follows, and must not change the latest channel
		s.seats.remove(e.Channel)
	}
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
