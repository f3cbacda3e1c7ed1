package transport

import (
	"bufio"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	protocolHeader = "Sec-Websocket-Protocol"
	// A client offers reasonSubprotocol beside its real subprotocol to get a refusal
	// inside the WebSocket, since a browser cannot read an HTTP status. It is never selected.
	reasonSubprotocol = "bobbin"
)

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

func isUpgrade(r *http.Request) bool { return strings.EqualFold(r.Header.Get("Upgrade"), "websocket") }

// offeredSubprotocols parses the header itself. The library accepts only HTTP
// tokens, and real clients offer "pow::cwdtp", which is not one.
func offeredSubprotocols(r *http.Request) []string {
	names := strings.Split(strings.Join(r.Header.Values(protocolHeader), ","), ",")
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}

// chooseSubprotocol returns the first offered subprotocol that is served.
func (h *httpServer) chooseSubprotocol(r *http.Request) (string, *subprotocol) {
	for _, name := range offeredSubprotocols(r) {
		if sub := h.subprotocols[name]; sub != nil {
			return name, sub
		}
	}
	return "", nil
}

func (h *httpServer) upgrade(w http.ResponseWriter, r *http.Request, p *pendingConn) {
	s := h.listener.server
	name, sub := h.chooseSubprotocol(r)
	if sub == nil {
		served := strings.Join(slices.Sorted(maps.Keys(h.subprotocols)), ", ")
		why := reason.ProtocolError.Because("a WebSocket client must offer one of these subprotocols: %s", served)
		s.ledger.Refused(httpLabel, ClientAddr(r), why)
		writeRefusal(w, why)
		return
	}
	p.setLabel(sub.Name)
	p.admit(ClientAddr(r))
	if why := p.refused(); !why.IsZero() {
		h.refuse(w, r, p, why)
		return
	}
	buffered, err := acceptWebSocket(w, r, name)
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

// acceptWebSocket answers the upgrade and takes the connection from net/http, even if it fails.
func acceptWebSocket(w http.ResponseWriter, r *http.Request, subprotocol string) (*bufio.ReadWriter, error) {
	upgrader := ws.HTTPUpgrader{Header: http.Header{"Sec-WebSocket-Protocol": {subprotocol}}}
	_, buffered, _, err := upgrader.Upgrade(r, w)
	return buffered, err
}

// refuseInWebSocket completes the upgrade, sends the reason and closes.
// It reports false, and does nothing, unless the client has asked for that.
func (h *httpServer) refuseInWebSocket(w http.ResponseWriter, r *http.Request, p *pendingConn, why reason.Reason) bool {
	name, sub := h.chooseSubprotocol(r)
	if !isUpgrade(r) || sub == nil || !slices.Contains(offeredSubprotocols(r), reasonSubprotocol) {
		return false
	}
	defer p.close()
	if _, err := acceptWebSocket(w, r, name); err != nil {
		return true // the library has answered with an HTTP error
	}
	var frames []byte
	if sub.Refusal != nil {
		frames = sub.Refusal(why)
	}
	_ = p.tcp.SetDeadline(time.Now().Add(refusalTimeout))                              // if it is closed, the write fails
	_, _ = p.wire.Write(slices.Concat(frames, closeFrame(closeCodeOf(why.Code), why))) // the client may have gone
	p.awaitClientClose()
	return true
}
