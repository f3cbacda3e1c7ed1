package sockety

import (
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

// incoming is a message that the client has begun. It is held until its
// payload is whole and then dispatched; files and streams go on after that.
type incoming struct {
	header  *packet.Header
	payload []byte
	upload  *transfer.Upload // nil without files and stream
	// held is the payload so far, and any file or stream content that came before its end.
	held  int
	stage stage
}

type stage uint8

const (
	buffering stage = iota
	dispatched
	// skipped is a message that has been refused. The rest of it is read and dropped.
	skipped
)

// receive takes one event of a message.
func (s *session) receive(e *packet.Event) {
	in := s.incoming[e.Lane]
	if e.Kind == packet.Begin {
		in = s.begin(e.Header)
		s.incoming[e.Lane] = in
	}
	if in != nil && in.stage != skipped { // nil is a message that was aborted inside its header
		s.advance(in, e)
	}
	if e.Last {
		delete(s.incoming, e.Lane)
	}
}

func (s *session) begin(h *packet.Header) *incoming {
	in := &incoming{header: h}
	if h.HasAttachments() {
		in.upload = s.sender.NewUpload()
	}
	if limit := s.server.maxMessageBytes; limit > 0 && h.PayloadSize > int64(limit) {
		s.discardIncoming(in, reason.MessageTooLarge.Because("a payload may have at most %d bytes; send a file instead", limit))
	}
	return in
}

func (s *session) advance(in *incoming, e *packet.Event) {
	if why := s.consume(in, e); !why.IsZero() {
		s.discardIncoming(in, why)
		return
	}
	if in.stage == buffering && int64(len(in.payload)) == in.header.PayloadSize {
		s.dispatch(in)
		s.release(in, dispatched)
	}
	if e.Last && in.upload != nil {
		in.upload.End(reason.Reason{})
	}
}

// take returns why the message cannot go on.
func (s *session) consume(in *incoming, e *packet.Event) reason.Reason {
	switch {
	case e.Kind == packet.Begin:
		return reason.Reason{}
	case e.Kind == packet.Abort:
		return reason.TransferAborted.Because("the sender aborted the message")
	case e.Missing > 0:
		return reason.TransferAborted.Because("file %d ended %d bytes short of its declared size", e.File, e.Missing)
	case e.Kind == packet.Data && int64(len(e.Content)) == in.header.PayloadSize:
		in.payload = e.Content // no copy: it is dispatched before Feed returns
		return reason.Reason{}
	case e.Kind == packet.Data:
		in.payload = append(in.payload, e.Content...)
		return s.hold(in, len(e.Content))
	}
	if in.upload == nil {
		return reason.Reason{}
	}
	in.upload.Write(e)
	if in.stage == buffering {
		return s.hold(in, len(e.Content))
	}
	return reason.Reason{}
}

// hold refuses a message over the limit. Pausing would deadlock, because only more input frees held bytes.
func (s *session) hold(in *incoming, bytes int) reason.Reason {
	in.held += bytes
	s.heldBytes += bytes
	if limit := heldMessages * s.server.maxMessageBytes; limit > 0 && s.heldBytes > limit {
		return reason.MessageTooLarge.Because("messages whose payload is unfinished may hold at most %d bytes together", limit)
	}
	return reason.Reason{}
}

func (s *session) release(in *incoming, next stage) {
	s.heldBytes -= in.held
	in.payload = nil
	in.held = 0
	in.stage = next
}

func (s *session) discardIncoming(in *incoming, why reason.Reason) {
	if in.stage == buffering {
		s.run.Flush()
		s.drop(refOf(in.header), why)
	} else if in.upload != nil {
		in.upload.End(why)
	}
	in.upload = nil
	s.release(in, skipped)
}

// dispatch acts on a message whose payload is whole. It clears in.upload unless the upload was started.
func (s *session) dispatch(in *incoming) {
	h, upload := in.header, in.upload
	m := outgoing{header: *h, payload: in.payload, ref: refOf(h), upload: upload}
	act, why := parseAction(h.Action)
	isMessage := !h.IsResponse && why.IsZero() && act.command == sendAction
	if !isMessage {
		s.run.Flush()
	}
	switch {
	case s.peer.NeedsTokenToConnect():
		if !h.IsResponse && why.IsZero() && act.command == tokenAction {
			s.command(&act, m.ref, in.payload)
		}
		s.connect() // which is refused, unless that was a good token
	case isMessage:
		s.send(&act, &m)
	case h.IsResponse:
		s.respond(&m)
	case !why.IsZero():
		s.refuse(m.ref, why)
	case upload != nil:
		s.refuse(m.ref, reason.ProtocolError.Because("%s takes no file and no stream", act.command))
	default:
		s.command(&act, m.ref, in.payload)
	}
	if !m.uploading {
		in.upload = nil
	}
}
