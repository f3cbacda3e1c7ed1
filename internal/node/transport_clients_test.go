package node_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// dialWebSocket returns the HTTP status too. The connection is nil unless that is 101.
func dialWebSocket(t *testing.T, addr, origin string, subprotocols ...string) (*websocket.Conn, int) {
	t.Helper()
	options := &websocket.DialOptions{Subprotocols: subprotocols, HTTPHeader: http.Header{"Origin": {origin}}}
	conn, response, err := websocket.Dial(clienttest.Context(t), "ws://"+addr, options) //nolint:bodyclose // Dial closes the body.
	if response == nil {
		t.Fatal(err)
	}
	if conn != nil {
		t.Cleanup(func() { _ = conn.CloseNow() })
	}
	return conn, response.StatusCode
}

func TestBobbinsWebSocketClientsReadWhyTheyAreRefused(t *testing.T) {
	t.Parallel()
	denied := nodetest.WriteFile(t, "denied", "127.0.0.1")
	for code, test := range map[reason.Code]struct {
		configure func(*node.TransportConfig)
		occupied  bool
		status    int
	}{
		reason.ServerFull:         {func(c *node.TransportConfig) { c.MaxConnections = 1 }, true, 503},
		reason.TooManyConnections: {func(c *node.TransportConfig) { c.MaxConnectionsPerIP = 1 }, true, 429},
		reason.AddressDenied:      {func(c *node.TransportConfig) { c.DenyListFile = denied }, false, 403},
		reason.OriginDenied:       {func(c *node.TransportConfig) { c.AllowedOrigins = []string{"file://"} }, false, 403},
	} {
		t.Run(string(code), func(t *testing.T) {
			t.Parallel()
			c := nodetest.Start(t, 1, func(config *node.Config) { test.configure(&config.Transport) })
			addr := c.Addr(0, node.GameListener)
			if test.occupied {
				clienttest.Join(t, addr, "first", "room")
			}
			conn, status := dialWebSocket(t, addr, "https://game.example", "bluewing", "bobbin")
			if conn == nil || conn.Subprotocol() != "bluewing" {
				t.Fatalf("the upgrade got status %d", status)
			}
			const connectDenied = "\x00\x00\x00" // a response, to Connect, that failed
			_, message, err := conn.Read(clienttest.Context(t))
			if text := string(message); !strings.HasPrefix(text, connectDenied) || !strings.HasSuffix(text, " ["+string(code)+"]") {
				t.Errorf("read %q and %v", message, err)
			}
			_, _, err = conn.Read(clienttest.Context(t))
			if closed, ok := errors.AsType[websocket.CloseError](err); !ok || !strings.HasPrefix(closed.Reason, string(code)+": ") {
				t.Errorf("the WebSocket ends with %v", err)
			}
			if _, status := dialWebSocket(t, addr, "https://game.example", "bluewing"); status != test.status {
				t.Errorf("another client got status %d, want %d", status, test.status)
			}
			nodetest.Eventually(t, "each refusal counts once", func() bool { return c.Metric("bobbin_refusals_total", string(code)) == 2 })
		})
	}
}

func expectHealth(t *testing.T, n *node.Node, status int, want string) {
	t.Helper()
	response, err := http.Get("http://" + n.Addr(node.GameListener) + "/healthz")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != status || !strings.HasPrefix(string(body), want) {
		t.Errorf("got %d %q, want %d %q", response.StatusCode, body, status, want)
	}
}

func TestTheGamePortIsHealthyWhenFullAndUnhealthyInADrain(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Transport.MaxConnections, config.DrainTimeout = 1, 0 })
	n := c.Nodes[0]
	clienttest.Join(t, n.Addr(node.GameListener), "stays", "room")
	expectHealth(t, n, http.StatusOK, "ok")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go n.Drain(ctx)
	nodetest.Eventually(t, "the node drains", func() bool { return c.Metric("bobbin_draining") == 1 })
	expectHealth(t, n, http.StatusServiceUnavailable, "draining: ")
	if got := c.Metric("bobbin_refusals_total"); got != 0 {
		t.Errorf("%v health checks count as refusals", got)
	}
}

func TestTheGamePortIsUnhealthyUntilTheNodeIsReady(t *testing.T) {
	t.Parallel()
	silentSeed, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silentSeed.Close()
	n := nodetest.Start(t, 0).Launch(func(config *node.Config) { config.Cluster.Join = []string{silentSeed.Addr().String()} })
	expectHealth(t, n, http.StatusServiceUnavailable, "not_ready: ")
}

func TestAReleasedMaxConnectionsIsLoweredAndNotRefused(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Transport.MaxConnections = 100_000 })
	if !strings.Contains(c.Log(), `msg="lowering --max-connections"`) {
		t.Error("the log does not say that the limit is lower")
	}
}
