package sockety

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// A peer message that expects a reply is awaited by its sender's session and
// owed by its receiver's. The reply is a peer message back through the same channel.

func (s *session) await(m *outgoing) reason.Reason {
	if s.awaited.len() >= maxRequests {
		return reason.TooManyRequests.Because("%d requests are waiting for replies already", maxRequests)
	}
	r := &request{ref: m.ref, channel: m.route.Channel, other: m.recipient}
	if upload := m.upload; upload != nil {
		r.transferring = func() bool { return !upload.Over() }
	}
	if !s.awaited.add(m.ref.id, r) {
		return reason.ProtocolError.Because("a request with this id is waiting for its reply")
	}
	m.request = r
	return reason.Reason{}
}

func (s *session) requestExpired(r *request) {
	s.drop(r.ref, reason.ReplyTimeout.Because("%s did not reply within %s", quote(r.other.Name), s.awaited.timeout))
}

// endRequests fails the requests exchanged with a member of a channel. Member zero means all members.
func (s *session) endRequests(id relay.ChannelID, member channel.PeerKey, why reason.Reason) {
	matches := func(r *request) bool { return r.channel == id && (member == 0 || r.other.Key == member) }
	s.owed.removeAll(matches)
	for _, r := range s.awaited.removeAll(matches) {
		s.drop(r.ref, why)
	}
}

// addOwed returns the id under which the client gets a request: its own, unless another sender uses that.
func (s *session) addOwed(r *request) packet.ID {
	id := r.ref.id.Version4()
	for !s.owed.add(id, r) {
		id = packet.NewID()
	}
	return id
}

func (r *request) routeBack() relay.Route {
	return relay.Route{To: relay.ToPeer, Channel: r.channel, Peer: r.other.ID, OwnProtocol: true}
}

// fastReply passes on the client's Fast Reply. That has no id of its own, so a failure is only counted.
func (s *session) fastReply(parent packet.ID, code int) {
	r := s.owed.get(parent)
	if !s.owed.remove(parent, r) {
		s.server.countDrop(reason.UnexpectedReply)
		return
	}
	_ = s.sendAlone(r.routeBack(), relay.Message{Kind: relay.Binary, Extra: fastReplyExtra(r.ref.id, code)})
}

// respond passes on the client's Response. If that is refused, the client may answer again.
func (s *session) respond(m *outgoing) {
	parent := m.header.Parent
	r := s.owed.get(parent)
	if r == nil {
		s.drop(m.ref, reason.UnexpectedReply.Because("message %s awaits no reply", parent))
		return
	}
	m.header.Parent = r.ref.id
	m.route = r.routeBack()
	m.recipient = r.other
	m.message = relay.Message{Kind: relay.Binary, Payload: m.payload}
	if s.submit(m) {
		s.owed.remove(parent, r)
	}
}

// takeAwaited returns the request that a member's reply settles, or nil.
func (s *session) takeAwaited(parent packet.ID, from *channel.Member) *request {
	if r := s.awaited.get(parent); r != nil && r.other.Key == from.Key && s.awaited.remove(parent, r) {
		return r
	}
	return nil
}
