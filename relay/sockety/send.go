package sockety

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

// outgoing is a client's message or response on its way to the hub.
type outgoing struct {
	header  packet.Header
	payload []byte
	ref     messageRef
	upload  *transfer.Upload // nil without files and stream

	route     relay.Route
	recipient *channel.Member // nil unless the route is to a peer
	message   relay.Message
	// request is set if the recipient answers, and not the relay.
	request   *request
	uploading bool
}

func (s *session) send(act *action, m *outgoing) {
	why := s.prepare(act, m)
	if why.IsZero() && m.upload == nil && !m.ref.expectsReply {
		s.addToRun(m)
		return
	}
	s.run.Flush()
	if why.IsZero() && m.ref.expectsReply && m.recipient != nil && m.recipient.Protocol == channel.Sockety && !act.blast {
		why = s.await(m)
	}
	if !why.IsZero() {
		s.drop(m.ref, why)
		return
	}
	s.submit(m)
}

// prepare works out the route and the hub's form of the message.
func (s *session) prepare(act *action, m *outgoing) (why reason.Reason) {
	m.route.Blast, m.message = act.blast, relay.Message{HasTopic: true, Topic: act.topic}
	m.message.Kind, m.message.Payload, why = toHub(m.payload, act.kind)
	if !why.IsZero() {
		return why
	}
	if act.toServer {
		m.route.To = relay.ToServer
	} else {
		m.route.Channel, m.recipient, why = s.address(act)
	}
	if !why.IsZero() {
		return why
	}
	if m.recipient != nil {
		m.route.To, m.route.Peer = relay.ToPeer, m.recipient.ID
	}
	if act.peers != "" {
		m.route.To, m.route.Peers = relay.ToPeer, act.peers
		if m.upload != nil {
			return reason.Unsupported.Because("files and streams go to one peer or to a whole channel")
		}
	}
	foreign := act.toServer || m.recipient != nil && m.recipient.Protocol != channel.Sockety
	if m.upload != nil && (foreign || act.blast) {
		return reason.Unsupported.Because("files and streams go only to Sockety clients, and never as blasts")
	}
	return reason.Reason{}
}

// addToRun takes a message that awaits no answer. The run must be flushed
// before whatever else the client's input causes, and at the end of that input.
func (s *session) addToRun(m *outgoing) {
	if s.run.Takes(m.route) {
		s.runRef = messageRef{} // the hub does not say which of several it dropped
	} else {
		s.runRef = m.ref
	}
	m.message.Extra = plainExtra(m.header.ID)
	s.meter.Relayed(&m.message)
	s.run.Add(m.route, m.message)
	_ = s.run.HasRoom() // flushes a full run, so that Peer.Ready takes it into account
}

// RunDropped implements [relay.RunOwner].
func (s *session) RunDropped(_ relay.Route, bytes int, why reason.Reason) {
	if why.Code != reason.RateLimited {
		s.meter.Dropped(bytes)
		s.Write(s.runRef.encodeResult(why))
	}
}

// submit sends one message, and reports whether the hub took it.
func (s *session) submit(m *outgoing) bool {
	m.header.ExpectsReply = m.request != nil
	if m.upload != nil {
		return s.submitTransfer(m)
	}
	if m.request != nil || m.header.IsResponse {
		m.message.Extra = headerExtra(m.header, 0)
	} else {
		m.message.Extra = plainExtra(m.header.ID)
	}
	why := s.sendAlone(m.route, m.message)
	s.sendResult(m.ref, m.request, why)
	return why.IsZero()
}

func (s *session) sendAlone(route relay.Route, m relay.Message) reason.Reason {
	why := s.peer.Send(route, m)
	if why.IsZero() {
		s.meter.Relayed(&m)
	}
	return why
}

// sendResult tells the client how the relay's part in a message has ended.
func (s *session) sendResult(t messageRef, r *request, why reason.Reason) {
	if r != nil && (why.IsZero() || !s.awaited.remove(t.id, r)) {
		t = t.withoutReply()
	}
	s.Write(t.encodeResult(why))
}
