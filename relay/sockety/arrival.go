package sockety

import (
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

// An arrival is a message that the client has begun. It is held until its
// payload is whole and then dispatched; files and streams go on after that.
type arrival struct {
	header  *packet.Header
	payload []byte
	upload  *transfer.Upload // nil without files and stream
	// held is the payload so far, and whatever content has overtaken it.
	held  int
	stage stage
}

type stage uint8

const (
	gathering stage = iota
	dispatched
	// skipped is a message that has been refused. The rest of it is read and dropped.
	skipped
)

// receive takes one event of a message.
func (s *session) receive(e *packet.Event) {
	a := s.arrivals[e.Lane]
	if e.Kind == packet.Begin {
		a = s.begin(e.Header)
		s.arrivals[e.Lane] = a
	}
	if a != nil && a.stage != skipped { // nil is a message that was aborted inside its header
		s.advance(a, e)
	}
	if e.Last {
		delete(s.arrivals, e.Lane)
	}
}

func (s *session) begin(h *packet.Header) *arrival {
	a := &arrival{header: h}
	if h.HasAttachments() {
		a.upload = s.sender.NewUpload()
	}
	if limit := s.server.maxMessageBytes; limit > 0 && h.PayloadSize > int64(limit) {
		s.giveUp(a, reason.MessageTooLarge.Because("a payload may have at most %d bytes; send a file instead", limit))
	}
	return a
}

func (s *session) advance(a *arrival, e *packet.Event) {
	if why := s.take(a, e); !why.IsZero() {
		s.giveUp(a, why)
		return
	}
	if a.stage == gathering && int64(len(a.payload)) == a.header.PayloadSize {
		s.dispatch(a)
		s.release(a, dispatched)
	}
	if e.Last && a.upload != nil {
		a.upload.End(reason.Reason{})
	}
}

// take returns why the message cannot go on.
func (s *session) take(a *arrival, e *packet.Event) reason.Reason {
	switch {
	case e.Kind == packet.Begin:
		return reason.Reason{}
	case e.Kind == packet.Abort:
		return reason.TransferAborted.Because("the sender aborted the message")
	case e.Missing > 0:
		return reason.TransferAborted.Because("file %d ended %d bytes short of its declared size", e.File, e.Missing)
	case e.Kind == packet.Data && int64(len(e.Content)) == a.header.PayloadSize:
		a.payload = e.Content // dispatched before the input is let go
		return reason.Reason{}
	case e.Kind == packet.Data:
		a.payload = append(a.payload, e.Content...)
		return s.hold(a, len(e.Content))
	}
	if a.upload == nil {
		return reason.Reason{}
	}
	if a.upload.Write(e); a.stage == gathering {
		return s.hold(a, len(e.Content))
	}
	return reason.Reason{}
}

// hold refuses rather than waits, as only more input could free what is held.
func (s *session) hold(a *arrival, bytes int) reason.Reason {
	a.held += bytes
	s.heldBytes += bytes
	if limit := heldMessages * s.server.maxMessageBytes; limit > 0 && s.heldBytes > limit {
		return reason.MessageTooLarge.Because("messages whose payload is unfinished may hold at most %d bytes together", limit)
	}
	return reason.Reason{}
}

func (s *session) release(a *arrival, next stage) {
	s.heldBytes -= a.held
	a.payload, a.held, a.stage = nil, 0, next
}

func (s *session) giveUp(a *arrival, why reason.Reason) {
	if a.stage == gathering {
		s.run.Flush()
		s.drop(ticketOf(a.header), why)
	} else if a.upload != nil {
		a.upload.End(why)
	}
	a.upload = nil
	s.release(a, skipped)
}

// dispatch leaves the arrival without an upload unless that has started.
func (s *session) dispatch(a *arrival) {
	h, upload := a.header, a.upload
	m := outgoing{header: *h, payload: a.payload, ticket: ticketOf(h), upload: upload}
	act, why := parseAction(h.Action)
	isMessage := !h.IsResponse && why.IsZero() && act.command == sendAction
	if !isMessage {
		s.run.Flush()
	}
	switch {
	case isMessage:
		s.send(&act, &m)
	case h.IsResponse:
		s.respond(&m)
	case !why.IsZero():
		s.refuse(m.ticket, why)
	case upload != nil:
		s.refuse(m.ticket, reason.ProtocolError.Because("%s takes no file and no stream", act.command))
	default:
		s.command(&act, m.ticket, a.payload)
	}
	if !m.uploading {
		a.upload = nil
	}
}
