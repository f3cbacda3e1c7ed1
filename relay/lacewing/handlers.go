package lacewing

import (
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/longpoll"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A streamHandler is a session on TCP.
type streamHandler struct {
	session
	socket transport.Conn
	opened bool // the opening byte has come
}

func (s *Server) openStream(conn transport.Conn) transport.Handler {
	h := &streamHandler{socket: conn}
	h.open(s, conn, codec.Stream)
	return h
}

func (h *streamHandler) Feed(data []byte) (consumed int) {
	if !h.opened && len(data) > 0 {
		if data[0] != 0 {
			h.fail(reason.ProtocolError.Because("a Lacewing connection opens with the byte 0, not %d", data[0]))
			return 0
		}
		h.opened, consumed = true, 1
	}
	if p := h.pacer.Load(); p != nil && h.closePeerEarly(p) {
		consumed += h.feedPongs(data[consumed:])
	} else {
		consumed += h.session.Feed(data[consumed:])
	}
	if p := h.pacer.Load(); p != nil {
		p.scanForPongs(data[consumed:], consumed, h.server.maxBodyBytes)
	}
	return consumed
}

func (h *streamHandler) Tick(now time.Time) {
	h.pingIfSilent(h.socket)
	h.keepDatagramsAlive()
	if p := h.pacer.Load(); p != nil {
		p.rescan()
		p.checkFlushTimeout(now)
	}
}

// Feed takes the whole frames at the start of a stream, as far as the hub allows.
func (s *session) Feed(stream []byte) (consumed int) {
	s.pingedAt = 0
	b := s.newBatch()
	defer b.end()
	for {
		frame, length, err := codec.NextFrame(stream[consumed:], s.server.maxBodyBytes)
		if err != nil {
			b.fail(err)
		}
		blast := s.wantsResume.Load() && frame.Type&codec.BlastBit != 0
		if blast {
			frame.Type &^= codec.BlastBit
		}
		if length == 0 || !b.handle(frame, blast) {
			return consumed
		}
		consumed += length
	}
}

// A webSocketHandler is a session on WebSocket.
type webSocketHandler struct {
	session
	socket transport.WebSocketConn
}

func (s *Server) openWebSocket(conn transport.WebSocketConn) transport.MessageHandler {
	h := &webSocketHandler{socket: conn}
	h.open(s, conn, codec.WebSocket)
	return h
}

func (h *webSocketHandler) Receive(messages []transport.Message) (consumed int) {
	h.pingedAt = 0
	b := h.newBatch()
	defer b.end()
	for i, m := range messages {
		frame, blast, err := codec.ParseWebSocket(m.Payload)
		if m.Text {
			h.socket.SetCloseCode(uint16(ws.StatusUnsupportedData))
			err = reason.ProtocolError.Because("Lacewing messages come in binary frames, not text")
		}
		if err != nil {
			b.fail(err)
			return i
		}
		if !b.handle(frame, blast) {
			return i
		}
	}
	return len(messages)
}

// Tick uses Lacewing's ping, because a browser answers WebSocket's even for a frozen game.
func (h *webSocketHandler) Tick(time.Time) { h.pingIfSilent(h.socket) }

func (s *Server) openPolled(conn *longpoll.Conn) longpoll.Handler {
	h := new(session)
	h.open(s, conn, codec.JSON)
	return h
}
