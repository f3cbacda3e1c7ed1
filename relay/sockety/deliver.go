package sockety

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

// format encodes the messages that all clients with the same settings get alike.
type format struct {
	server   *server
	envelope bool
}

func (f format) Append(dst []byte, d *relay.Delivery, m *relay.Message) []byte {
	name, why := deliveredAction(d, m, f.envelope)
	if !why.IsZero() {
		f.server.countDrop(why.Code)
		return dst
	}
	id, ok := plainID(m.Extra)
	if !ok || !fromSockety(d) {
		id = packet.NewID()
	}
	return packet.AppendWhole(dst, packet.Header{ID: id.Version4(), Action: name}, fromHub(m))
}

// Deliver implements [relay.Session].
func (s *session) Deliver(d *relay.Delivery) {
	// A request, a reply or a transfer is always a run of its own.
	if len(d.Messages) == 1 && fromSockety(d) && isDetail(d.Messages[0].Extra) {
		s.deliverDetail(d, &d.Messages[0])
		return
	}
	s.writeEncoding(d.Encode(format{server: s.server, envelope: s.enveloping.Load()}), d)
}

func (s *session) deliverDetail(d *relay.Delivery, m *relay.Message) {
	e, serial, err := parseDetail(m.Extra)
	var why reason.Reason
	switch {
	case err != nil:
		why = reason.Of(err, reason.InternalError)
	case d.To == relay.ToChannel && d.From.Key == s.peer.Key():
		s.setReceiversFromEcho(d, serial)
	case e.Kind == packet.FastReply:
		why = s.deliverFastReply(d, &e)
	case e.Header.IsResponse:
		why = s.deliverResponse(d, m, *e.Header, serial)
	default:
		why = s.deliverMessage(d, m, *e.Header, serial)
	}
	if why.IsZero() {
		return
	}
	s.server.countDrop(why.Code)
	if serial != 0 {
		s.receiver.Decline(s.sourceOf(d, serial), why)
	}
}

func (s *session) deliverFastReply(d *relay.Delivery, e *packet.Event) reason.Reason {
	if s.takeAwaited(e.Parent, d.From) == nil {
		return lateReply()
	}
	s.Write(packet.AppendFastReply(nil, e.Parent, e.Code))
	return reason.Reason{}
}

func (s *session) deliverResponse(d *relay.Delivery, m *relay.Message, h packet.Header, serial uint64) reason.Reason {
	r := s.takeAwaited(h.Parent, d.From)
	if r == nil {
		return lateReply()
	}
	h.ID = h.ID.Version4()
	why := s.writeMessage(d, &h, m.Payload, serial)
	if !why.IsZero() {
		s.Write(r.ref.encodeResult(why))
	}
	return why
}

func (s *session) deliverMessage(d *relay.Delivery, m *relay.Message, h packet.Header, serial uint64) (why reason.Reason) {
	h.Action, why = deliveredAction(d, m, s.enveloping.Load())
	if !why.IsZero() {
		return why
	}
	sendersID := h.ID
	h.ID = sendersID.Version4()
	var r *request
	h.ExpectsReply = h.ExpectsReply && s.owed.len() < maxOwedReplies
	if h.ExpectsReply {
		r = &request{ref: messageRef{id: sendersID}, channel: d.Channel.ID, other: d.From}
		if source := s.sourceOf(d, serial); serial != 0 {
			r.transferring = func() bool { return s.receiver.Receiving(source) }
		}
		h.ID = s.addOwed(r)
	}
	why = s.writeMessage(d, &h, fromHub(m), serial)
	if !why.IsZero() {
		s.owed.remove(h.ID, r)
		missed := notice.Sockety{ID: h.ID.String(), Channel: channel.UTF8(d.Channel.Name), Peer: notice.PeerOf(d.From)}.Because(why)
		s.Write(encodeNotice(abortedNotice, missed))
	}
	return why
}

func (s *session) writeMessage(d *relay.Delivery, h *packet.Header, payload []byte, serial uint64) reason.Reason {
	if serial != 0 {
		return s.receiver.Accept(s.sourceOf(d, serial), h, payload)
	}
	s.Write(packet.AppendWhole(nil, *h, payload))
	return reason.Reason{}
}

func (s *session) sourceOf(d *relay.Delivery, serial uint64) transfer.Source {
	hub, name := s.server.Hub, d.Channel.Name
	return transfer.Source{
		Channel: uint16(d.Channel.ID), Sender: d.From.Key, Serial: serial,
		// Roster takes the lock that the hub holds during a delivery, so it returns after this one.
		AwaitOthers: func() { hub.Roster(channel.Fold(name)) },
	}
}

func lateReply() reason.Reason {
	return reason.UnexpectedReply.Because("the request is no longer waiting for a reply")
}
