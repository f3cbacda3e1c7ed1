package transport_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A messageSession echoes messages, but for two commands.
type messageSession struct {
	*session
	conn transport.WebSocketConn
}

func (s messageSession) Receive(messages []transport.Message) int {
	for i, m := range messages {
		s.Write(append(transport.AppendFrameHeader(nil, m.Text, len(m.Payload)), m.Payload...))
		switch string(m.Payload) {
		case "pause":
			s.Pause()
			return i + 1
		case "quit":
			s.conn.SetCloseCode(4002)
			s.Close(evicted)
		}
	}
	return len(messages)
}

func (s messageSession) Closed(why reason.Reason) { s.closed <- why }

func (r *rig) serveWebSocket() {
	r.listener.HandleWebSocket(transport.WebSocketProtocol{
		Name: "ws", Subprotocols: []string{"echo", "pow::echo"}, MaxMessageBytes: 1 << 20,
		Refusal: func(why reason.Reason) []byte { return []byte(plain(ws.OpText, "refused: "+string(why.Code))) },
		Open: func(c transport.WebSocketConn, request *http.Request) transport.MessageHandler {
			if request.URL.Query().Get("name") != "Ann" {
				r.Errorf("the request is for %s", request.URL)
			}
			return messageSession{r.open(c), c}
		},
	})
}

// upgrade asks with the key of RFC 6455's example, and sends early in the same write.
func (c *client) upgrade(subprotocols, early string, headers ...string) *client {
	c.send(strings.Join(append([]string{"GET /any/?name=Ann HTTP/1.1"}, append(headers,
		"Host: relay.test", "Connection: keep-alive, Upgrade", "Upgrade: WebSocket", "Sec-WebSocket-Version: 13",
		"Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==", "Sec-WebSocket-Protocol: "+subprotocols, "", early)...), "\r\n"))
	return c
}

func (c *client) expectUpgraded(subprotocol string) {
	c.rig.Helper()
	head := ""
	for one := make([]byte, 1); !strings.HasSuffix(head, "\r\n\r\n"); head += string(one) {
		_, err := io.ReadFull(c, one)
		c.rig.check(err)
	}
	for _, want := range []string{" 101 ", ": s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n", "Sec-WebSocket-Protocol: " + subprotocol + "\r\n"} {
		if !strings.Contains(head, want) {
			c.rig.Fatalf("the answer lacks %q:\n%s", want, head)
		}
	}
}

func (r *rig) dialWebSocket(headers ...string) (*client, *session) {
	r.Helper()
	c := r.dial().upgrade("echo", "", headers...)
	c.expectUpgraded("echo")
	return c, await(r, r.sessions)
}

// masked and plain use the library, so that the server's own framing is checked against another.
func masked(op ws.OpCode, final bool, payload string) string {
	return string(ws.MustCompileFrame(ws.MaskFrame(ws.NewFrame(op, final, []byte(payload)))))
}

func plain(op ws.OpCode, payload string) string {
	return string(ws.MustCompileFrame(ws.NewFrame(op, true, []byte(payload))))
}

// parseClose returns a code of zero unless frames is one close frame.
func parseClose(frames string) (ws.StatusCode, string) {
	if len(frames) < 2 || frames != plain(ws.OpClose, frames[2:]) {
		return 0, frames
	}
	return ws.ParseCloseFrameData([]byte(frames[2:]))
}

func (c *client) expectClose(code ws.StatusCode, text string) {
	c.rig.Helper()
	if got, gotText := parseClose(c.rest()); got != code || !strings.HasPrefix(gotText, text) {
		c.rig.Fatalf("got a close with %d %q, want %d %q", got, gotText, code, text)
	}
}

func TestWebSocketEchoesEverySizeAndClosesInOrder(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start(r.serveWebSocket)
		c, s := r.dialWebSocket()
		for _, size := range []int{0, 125, 126, 65535, 65536, 1 << 20} {
			payload := strings.Repeat("x", size)
			c.send(masked(ws.OpBinary, true, payload))
			c.expect(plain(ws.OpBinary, payload))
		}
		c.send(masked(ws.OpPing, true, "there?"))
		c.expect(plain(ws.OpPong, "there?"))
		c.send(masked(ws.OpClose, true, "\x03\xe9"))
		c.expectClose(1001, "client_closed")
		s.expectClosed(reason.ClientClosed)
	})
}

func TestFramesMayFollowTheRequestAtOnce(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start(r.serveWebSocket)
		const count = 1000
		c := r.dial().upgrade("other, pow::echo, echo", strings.Repeat(masked(ws.OpText, true, "early"), count))
		c.expectUpgraded("pow::echo")
		c.expect(strings.Repeat(plain(ws.OpText, "early"), count))
	})
}

func TestWebSocketPausesResumesAndClosesWithItsOwnCode(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start(r.serveWebSocket)
		c, s := r.dialWebSocket()
		c.send(masked(ws.OpText, true, "pause") + masked(ws.OpText, true, "held") + masked(ws.OpText, true, "quit"))
		c.expect(plain(ws.OpText, "pause"))
		s.awaitTicks(2)
		s.Write([]byte(plain(ws.OpText, "before")))
		s.Resume()
		c.expect(plain(ws.OpText, "before") + plain(ws.OpText, "held") + plain(ws.OpText, "quit"))
		c.expectClose(4002, "evicted")
	})
}

func TestBadUpgradesAreRefused(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		r.start(r.serveWebSocket)
		r.dial().upgrade("chat", "").expectResponse(http.StatusBadRequest, "echo, pow::echo")
		r.dial().upgrade("echo", "", "Sec-WebSocket-Version: 8").expectResponse(http.StatusUpgradeRequired, "Version")
		r.expectCount("refusals", "http", reason.ProtocolError, 1)
		r.expectCount("refusals", "ws", reason.ProtocolError, 1)
		r.eventually("the slots are free", func() bool { return r.server.Connections() == 0 })
	})
}

func TestAClientMayAskForItsRefusalInsideTheWebSocket(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		var err error
		r.config.AllowedOrigins, err = transport.ParseOrigins("file://")
		r.check(err)
		r.config.TrustedProxies, r.config.MaxConnectionsPerIP = r.networks("127.0.0.1"), 1
		r.start(r.serveWebSocket)
		r.server.SetDenied(r.networks("192.0.2.9"))
		r.dial().upgrade("bobbin, echo", "", "Origin: file://", "X-Forwarded-For: 192.0.2.7").expectUpgraded("echo")

		for code, header := range map[reason.Code]string{
			reason.OriginDenied:       "Origin: null",
			reason.AddressDenied:      "X-Forwarded-For: 192.0.2.9",
			reason.TooManyConnections: "X-Forwarded-For: 192.0.2.7",
		} {
			c := r.dial().upgrade("echo, bobbin", masked(ws.OpBinary, true, "unread"), header)
			c.expectUpgraded("echo")
			c.expect(plain(ws.OpText, "refused: "+string(code)))
			c.expectClose(1008, string(code))
		}
		r.dial().upgrade("bobbin", "", "Origin: null").expectResponse(http.StatusForbidden, "origin_denied")
		if r.engine == "native" { // once is enough for a wait of seconds
			r.eventually("clients that do not close are closed", func() bool { return r.server.Connections() == 1 })
		}
	})
}
