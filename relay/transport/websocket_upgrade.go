package transport

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const protocolHeader = "Sec-Websocket-Protocol"

// A subprotocol is a WebSocketProtocol with the byte-stream Protocol that carries its frames.
type subprotocol struct {
	WebSocketProtocol
	stream Protocol
}

// HandleWebSocket serves a protocol on every path of the listener.
func (l *Listener) HandleWebSocket(p WebSocketProtocol) {
	// No MaxInputBytes: a frame that is too large is refused as soon as its header arrives.
	sub := &subprotocol{WebSocketProtocol: p, stream: Protocol{Name: p.Name}}
	for _, name := range p.Subprotocols {
		l.ensureHTTP().subprotocols[name] = sub
	}
}

// chooseSubprotocol returns the first offered subprotocol that is served. The library
// accepts only HTTP tokens, and real clients offer "pow::cwdtp", which is not one.
func (h *httpServer) chooseSubprotocol(r *http.Request) (string, *subprotocol) {
	for name := range strings.SplitSeq(strings.Join(r.Header.Values(protocolHeader), ","), ",") {
		name = strings.TrimSpace(name)
		if h.subprotocols[name] != nil {
			return name, h.subprotocols[name]
		}
	}
	return "", nil
}

func (h *httpServer) upgrade(w http.ResponseWriter, r *http.Request, p *pendingConn) {
	name, sub := h.chooseSubprotocol(r)
	if sub == nil {
		served := strings.Join(slices.Sorted(maps.Keys(h.subprotocols)), ", ")
		h.refuse(w, r, reason.ProtocolError.Because("a WebSocket client must offer one of these subprotocols: %s", served))
		return
	}
	p.setLabel(sub.Name)
	if !p.readmit(ClientAddr(r)) {
		return
	}
	if why := p.refused(); !why.IsZero() {
		writeRefusal(w, why)
		return
	}
	s := h.listener.server
	upgrader := ws.HTTPUpgrader{Timeout: s.config.HandshakeTimeout, Header: http.Header{"Sec-WebSocket-Protocol": {name}}}
	_, buffered, _, err := upgrader.Upgrade(r, w)
	if err != nil {
		s.ledger.Refused(sub.Name, ClientAddr(r), reason.ProtocolError.Because("bad WebSocket handshake: %v", err))
		p.close()
		return
	}
	// A client need not wait for the answer, so either reader may have frames.
	outer, _ := buffered.Peek(buffered.Reader.Buffered())
	inner, _ := p.reader.Peek(p.reader.Buffered())
	open := func(c Conn) Handler { return openWebSocketConn(c, &sub.WebSocketProtocol, &h.batches, r) }
	p.attach(&sub.stream, open, slices.Concat(outer, inner))
}
