package transport_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// serveAddress answers HTTP requests with the client's IP address.
func (r *rig) serveAddress() {
	r.listener.HandleHTTP("GET /me", http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		fmt.Fprint(w, transport.ClientAddr(request).Addr())
	}))
}

func (c *client) expectResponse(status int, want string) {
	c.rig.Helper()
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	c.rig.check(err)
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != status || !strings.Contains(string(body), want) {
		c.rig.Fatalf("got %d %q, want %d with %q", response.StatusCode, body, status, want)
	}
}

func (c *client) get(headers ...string) *client {
	c.send("GET /me HTTP/1.1\r\n" + strings.Join(append(headers, "Host: relay.test\r\n\r\n"), "\r\n"))
	return c
}

func TestOnePortServesRawHTTPAndTLS(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tls")
	r.start(r.serveAddress)
	for _, dial := range []func() *client{r.dial, r.dialTCP} {
		raw := dial()
		raw.send("\x00GET")
		raw.expect("\x00GET")
		web := dial()
		web.get().expectResponse(http.StatusOK, "127.0.0.1")
		web.get().expectResponse(http.StatusOK, "127.0.0.1")
	}
}

func TestWhatEndsBeforeAProtocolIsInTheLedger(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		sent, protocol string
		want           reason.Code
	}{
		"silence":                   {"", "raw", reason.HandshakeTimeout},
		"TLS without a certificate": {"\x16", "raw", reason.ProtocolError},
		"slow headers":              {"GET /me HTTP/1.1\r\nHost: relay.test\r\n", "http", reason.HandshakeTimeout},
		"not HTTP after all":        {"HELO\r\n\r\n", "http", reason.ProtocolError},
		"huge headers":              {"GET /me HTTP/1.1\r\nX: " + strings.Repeat("x", 30<<10), "http", reason.ProtocolError},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, "native")
			if test.want == reason.HandshakeTimeout {
				r.config.HandshakeTimeout = time.Second
			}
			r.start(r.serveAddress, func() { r.dial().send(test.sent) }) // before the clock runs
			r.expectCount("refusals", test.protocol, test.want, 1)
			r.eventually("the slot is free", func() bool { return r.server.Connections() == 0 })
		})
	}
}

func TestHTTPRefusalsSayWhy(t *testing.T) {
	onEachEngine(t, func(r *rig) {
		var err error
		r.config.AllowedOrigins, err = transport.ParseOrigins("https://game.example")
		r.check(err)
		r.config.MaxConnectionsPerIP = 1
		r.start(r.serveAddress)
		c := r.dial()
		c.get("Origin: https://game.example").expectResponse(http.StatusOK, "")
		r.dial().get().expectResponse(http.StatusTooManyRequests, "at most 1 connections")
		c.get("Origin: https://other.example").expectResponse(http.StatusForbidden, "origin_denied")
		r.expectCount("refusals", "http", reason.OriginDenied, 1)
		r.expectCount("refusals", "http", reason.TooManyConnections, 1)
	})
}

func TestForwardedForCountsOnlyFromTrustedProxies(t *testing.T) {
	t.Parallel()
	const header = "X-Forwarded-For: 192.0.2.7"
	stranger := newRig(t, "native")
	stranger.start(stranger.serveAddress)
	stranger.dial().get(header).expectResponse(http.StatusOK, "127.0.0.1")

	r := newRig(t, "native")
	r.config.TrustedProxies, r.config.MaxConnectionsPerIP = r.networks("127.0.0.0/8"), 1
	r.start(r.serveAddress, r.serveWebSocket)
	r.dial().get(header).expectResponse(http.StatusOK, "192.0.2.7")
	c, s := r.dialWebSocket(header)
	if got := s.RemoteAddr().Addr().String(); got != "192.0.2.7" {
		t.Errorf("the WebSocket client has the address %s", got)
	}
	r.dial().upgrade("echo", "", header).expectResponse(http.StatusTooManyRequests, "too_many_connections")
	r.dialWebSocket("X-Forwarded-For: 192.0.2.8")

	r.server.SetDenied(r.networks("192.0.2.7"))
	c.expectClose(1008, "address_denied")
	r.dial().get(header).expectResponse(http.StatusForbidden, "address_denied")
}

func TestProxyProtocol(t *testing.T) {
	const header = "PROXY TCP4 192.0.2.7 192.0.2.1 4000 6121\r\n"
	onEachEngine(t, func(r *rig) {
		r.config.TrustedProxies, r.config.ProxyProtocol = r.networks("127.0.0.1"), true
		r.config.MaxConnectionsPerIP = 1
		r.start(r.serveAddress)
		through := func(header string) *client {
			c := r.dialTCP()
			c.send(header)
			return c.secure()
		}
		c := through(header)
		c.send("\x00")
		c.expect("\x00")
		if got := await(r, r.sessions).RemoteAddr().String(); got != "192.0.2.7:4000" {
			r.Errorf("the client has the address %s", got)
		}
		through(header).get().expectResponse(http.StatusTooManyRequests, "")
		through("PROXY TCP6 2001:db8::7 2001:db8::1 4000 6121\r\n").get().expectResponse(http.StatusOK, "2001:db8::7")
		r.dialTCP().send("\x00")
		r.expectCount("refusals", "raw", reason.ProtocolError, 1)
	})
}

func TestAStrangersProxyHeaderIsJustInput(t *testing.T) {
	t.Parallel()
	r := newRig(t, "native")
	r.config.TrustedProxies, r.config.ProxyProtocol = r.networks("192.0.2.1"), true
	r.start()
	const header = "PROXY TCP4 192.0.2.7 192.0.2.1 4000 6121\r\n"
	c := r.dial()
	c.send(header)
	c.expect(header)
	if got := await(r, r.sessions).RemoteAddr().Addr(); !got.IsLoopback() {
		t.Errorf("the client has the address %s", got)
	}
}
