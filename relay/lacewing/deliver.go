package lacewing

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/longpoll"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A format is one encoding of deliveries, shared by all the sessions that use it.
type format struct {
	server       *Server
	framing      codec.Framing
	takesObjects bool
	marksBlasts  bool
}

type formats struct {
	withObjects, withoutObjects [codec.JSON + 1]format
	resumableStream             format
}

func (f *formats) init(server *Server) {
	for framing := range codec.JSON + 1 {
		f.withObjects[framing] = format{server: server, framing: framing, takesObjects: true}
		f.withoutObjects[framing] = format{server: server, framing: framing}
	}
	f.resumableStream = format{server: server, framing: codec.Stream, takesObjects: true, marksBlasts: true}
}

func (s *session) format(framing codec.Framing) *format {
	if framing == codec.Stream && s.wantsResume.Load() {
		return &s.server.formats.resumableStream
	}
	if s.takesObjects.Load() {
		return &s.server.formats.withObjects[framing]
	}
	return &s.server.formats.withoutObjects[framing]
}

// Append implements [relay.Format].
func (f *format) Append(dst []byte, d *relay.Delivery, m *relay.Message) []byte {
	out, ok := outgoing(d, m, f.takesObjects)
	if ok && f.framing == codec.JSON && out.Object && len(out.Payload) > longpoll.MaxBytes {
		return f.appendTooLarge(dst, &out)
	}
	// Check again, whoever sent it: one invalid payload would corrupt a poll's whole answer.
	if !ok || f.framing == codec.JSON && (!out.Object || codec.CheckJSON(out.Payload) != nil) {
		f.server.dropped(reason.Unsupported, 1)
		return dst
	}
	if f.marksBlasts && out.Blast {
		out.Variant |= codec.BlastBit
	}
	return f.framing.Message(dst, &out)
}

// appendTooLarge puts a notice in the place of a message that no poll can carry.
func (f *format) appendTooLarge(dst []byte, m *codec.Message) []byte {
	f.server.dropped(reason.MessageTooLarge, 1)
	why := reason.MessageTooLarge.Because("a message for you had %d bytes, and long polling carries %d", len(m.Payload), longpoll.MaxBytes)
	n := notice.Lacewing{Notice: "dropped"}.Because(why)
	n.Channel, n.Peer = relay.ChannelID(m.Channel), m.Sender
	return appendNotice(dst, f.framing, n)
}

// Deliver implements [relay.Session].
func (s *session) Deliver(d *relay.Delivery) {
	if d.Blast {
		s.deliverBlasts(d)
		return
	}
	switch encoding := d.Encode(s.format(s.framing)); {
	case len(encoding.All()) == 0:
	case encoding.Shared() && s.pacer.Load() == nil:
		s.conn.Share(encoding.All())
	default:
		s.write(encoding.All())
	}
}

func (s *session) deliverBlasts(d *relay.Delivery) {
	path, open := s.datagramPath()
	if !open {
		s.writeLossy(d.Encode(s.format(s.framing)).All(), len(d.Messages))
		return
	}
	datagrams := d.Encode(s.format(codec.Datagram))
	for i := range d.Messages {
		if datagram := datagrams.At(i); len(datagram) > maxDatagramBytes {
			s.writeLossy(d.Encode(s.format(s.framing)).At(i), 1)
		} else if len(datagram) > 0 {
			s.server.datagrams.send(datagram, path)
		}
	}
}

func (s *session) writeLossy(messages []byte, count int) {
	switch p := s.pacer.Load(); {
	case len(messages) == 0:
	case p == nil:
		s.conn.WriteLossy(messages, count)
	case !p.writeLossy(messages):
		s.server.dropped(reason.Backlog, count)
	}
}
