package lacewing

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
)

// An eventBuffer is large enough for a roster change. A pool of them saves an allocation per recipient.
type eventBuffer [2 * channel.MaxNameBytes]byte

// Notify implements [relay.Session].
func (s *session) Notify(event relay.Event) {
	borrowed := s.server.eventBuffers.Get().(*eventBuffer)
	defer s.server.eventBuffers.Put(borrowed)
	f, buf := s.framing, borrowed[:0]
	switch e := event.(type) {
	case relay.Connected:
		s.welcome(e.ID)
	case relay.TokenAccepted:
		s.sendNotice(notice.Lacewing{Notice: "token"})
	case relay.Named:
		s.write(f.Named(buf, e.Name))
	case relay.Joined:
		s.write(encodeJoined(f, buf, e))
	case relay.Left:
		if !e.Asked {
			s.sendOptionalNotice(notice.RosterOf(e).Lacewing())
		}
		s.write(f.Left(buf, uint16(e.Channel.ID)))
	case relay.Listed:
		s.write(encodeListed(f, buf, e))
	case relay.PeerJoined:
		s.write(f.PeerPresent(buf, uint16(e.Channel.ID), peerOf(e.Member, e.IsMaster)))
	case relay.PeerRenamed:
		s.write(f.PeerPresent(buf, uint16(e.Channel.ID), peerOf(e.Member, e.IsMaster)))
	case relay.PeerLeft:
		s.write(f.PeerLeft(buf, uint16(e.Channel.ID), e.Member.ID))
	case relay.PeerAway:
		s.sendPresence(borrowed, notice.Away, e.Channel.ID, e.Member.ID)
	case relay.PeerBack:
		s.sendPresence(borrowed, notice.Back, e.Channel.ID, e.Member.ID)
	case relay.MasterChanged:
		s.announceMaster(e)
	case relay.Refused:
		s.deny(e)
	default:
		if update := notice.UpdateOf(event); update.Kind != "" {
			s.sendUpdate(borrowed, update)
		} else {
			s.notifyResumable(event)
		}
	}
}

// sendPresence allocates nothing, since an outage in a large channel has every member told of every other.
func (s *session) sendPresence(buf *eventBuffer, kind notice.Kind, channel relay.ChannelID, peer uint16) {
	const half = len(eventBuffer{}) / 2
	text := notice.AppendPresence(buf[:0:half], kind, channel, peer)
	s.write(appendNoticeText(buf[half:half], s.framing, text))
}

func (s *session) welcome(id uint16) {
	s.mu.Lock()
	s.connectedAt = s.server.now()
	s.mu.Unlock()
	s.conn.Established()
	s.sendHello()
	greeting := s.framing.Connected(nil, id, s.server.config.Welcome)
	if s.framing == codec.Stream { // the answer identifies Bluewing; WebSocket clients send it unasked
		greeting = s.framing.ImplementationRequest(greeting)
	}
	s.write(greeting)
}

func (s *session) announceMaster(e relay.MasterChanged) {
	// Three kinds of client get only the notice. The member itself would add itself as
	// a peer, Bluewing's browser client reports a changed flag as an error, and a
	// resumable client would count two frames.
	for _, m := range []*channel.Member{e.Previous, e.Master} {
		if m != nil && m.Key != s.peer.Key() && s.framing != codec.WebSocket && !s.wantsResume.Load() {
			s.write(s.framing.PeerPresent(nil, uint16(e.Channel.ID), peerOf(m, m == e.Master)))
		}
	}
	s.sendNotice(notice.RosterOf(e).Lacewing())
}

func (s *session) deny(e relay.Refused) {
	f, text := s.framing, e.Reason.Error()
	switch e.Request {
	case relay.ConnectRequest:
		if meansGone(e.Reason) { // said of the session's former connection, but Closed would keep silent
			s.write(connectDenial(f, e.Reason))
		}
		s.conn.Close(e.Reason)
	case relay.TokenRequest:
		s.sendNotice(notice.Lacewing{Notice: "token"}.Because(e.Reason))
	case relay.SetNameRequest:
		s.sendRefusal("name", 0, e.Reason)
		s.write(f.NameDenied(nil, e.Name, text))
	case relay.JoinChannelRequest:
		s.sendRefusal("join", 0, e.Reason)
		s.write(f.JoinDenied(nil, e.Name, text))
	case relay.LeaveRequest:
		s.sendRefusal("leave", e.Channel, e.Reason)
		s.write(f.LeaveDenied(nil, uint16(e.Channel), text))
	case relay.KickRequest:
		s.sendRefusal("kick", e.Channel, e.Reason)
	case relay.ListRequest:
		s.sendRefusal("list", 0, e.Reason)
		s.write(encodeListed(f, nil, relay.Listed{}))
	}
}

func peerOf(m *channel.Member, isMaster bool) codec.Peer {
	return codec.Peer{ID: m.ID, Master: isMaster, Name: m.Name}
}

func encodeJoined(f codec.Framing, dst []byte, e relay.Joined) []byte {
	return f.Joined(dst, uint16(e.Channel.ID), e.Channel.Name, e.Self.Key == e.Master, func(yield func(codec.Peer) bool) {
		for _, m := range e.Members {
			if m.Key != e.Self.Key && !yield(peerOf(m, m.Key == e.Master)) {
				return
			}
		}
	})
}

func encodeListed(f codec.Framing, dst []byte, e relay.Listed) []byte {
	return f.Listed(dst, func(yield func(string, int) bool) {
		for _, listing := range e.Channels {
			if !yield(listing.Name, listing.Peers) {
				return
			}
		}
	})
}
