package doctor

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// examine runs the doctor, and wants each pattern in its output and the right outcome.
func examine(ctx context.Context, t *testing.T, options Options, healthy bool, patterns ...string) {
	t.Helper()
	options.Client.Timeout = clienttest.Patience
	var out strings.Builder
	if err := Run(ctx, options, &out); (err == nil) != healthy {
		t.Errorf("Run returned %v after\n%s", err, &out)
	}
	words := strings.Join(strings.Fields(out.String()), " ")
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(words) {
			t.Errorf("no %q in\n%s", pattern, &out)
		}
	}
}

// balance passes TCP connections to the targets in turn.
func balance(t *testing.T, dialer *net.Dialer, targets ...string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	forward(t, listener, dialer, targets...)
	return listener.Addr().String()
}

func forward(t *testing.T, listener net.Listener, dialer *net.Dialer, targets ...string) {
	t.Cleanup(func() { listener.Close() })
	go func() {
		for turn := 0; ; turn++ {
			front, err := listener.Accept()
			if err != nil {
				return
			}
			if len(targets) == 0 {
				front.Close()
			} else if back, err := dialer.Dial("tcp", targets[turn%len(targets)]); err == nil {
				go pipe(front, back)
				go pipe(back, front)
			}
		}
	}()
}

func pipe(to, from net.Conn) {
	_, _ = io.Copy(to, from)
	to.Close()
}

// blackHole swallows datagrams, and its context ends at the first, so that no test waits for a time-out.
func blackHole(t *testing.T) (context.Context, string) {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	ctx, giveUp := context.WithCancel(t.Context())
	go func() {
		defer giveUp()
		_, _, _ = socket.ReadFrom(make([]byte, 16))
	}()
	return ctx, socket.LocalAddr().String()
}

func loneNode(t *testing.T, configure ...func(*node.Config)) string {
	return nodetest.Start(t, 1, configure...).Addr(0, node.GameListener)
}

func TestAHealthyClusterBehindABalancer(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 2)
	first, second := nodes.Addr(0, node.GameListener), nodes.Addr(1, node.GameListener)
	player, _ := clienttest.Join(t, first, "Ann", "lobby")
	options := Options{Addr: balance(t, new(net.Dialer), first, second), Channel: "lobby", Client: client.Options{UDPAddr: first}}
	examine(t.Context(), t, options, true, "^ok tcp .* ok address .* ok udp .* ok websocket .* ok relaying 3 clients .* ok blasts")
	for range 3 {
		clienttest.Expect[client.PeerJoined](t, player)
	}
	clienttest.Expect[client.PeerLeft](t, player) // No message came between.
}

func TestAWebSocketAddress(t *testing.T) {
	t.Parallel()
	examine(t.Context(), t, Options{Addr: "ws://" + loneNode(t)}, true, "^skip tcp, udp .* ok websocket .* ok relaying 2 clients .* skip blasts")
}

func TestABalancerWithoutUDP(t *testing.T) {
	t.Parallel()
	ctx, hole := blackHole(t)
	examine(ctx, t, Options{Addr: loneNode(t), Client: client.Options{UDPAddr: hole}}, false, "^ok tcp .* FAIL udp .* does not carry UDP")
}

func TestNodesThatAreNoCluster(t *testing.T) {
	t.Parallel()
	addr := "ws://" + balance(t, new(net.Dialer), loneNode(t), loneNode(t))
	examine(t.Context(), t, Options{Addr: addr}, false, "FAIL relaying .* have not formed one cluster")
}

func TestWhatIsNoRelay(t *testing.T) {
	t.Parallel()
	examine(t.Context(), t, Options{Addr: balance(t, nil)}, false, "^FAIL tcp .* no healthy target.* skip relaying")

	web := httptest.NewServer(nil)
	addr := web.Listener.Addr().String()
	examine(t.Context(), t, Options{Addr: "ws://" + addr}, false, "FAIL websocket .*404.* Upgrade header")
	examine(t.Context(), t, Options{Addr: "tls://" + addr}, false, "FAIL tcp .* does not speak TLS.* FAIL websocket .* does not speak TLS")
	web.Close()
	examine(t.Context(), t, Options{Addr: addr}, false, "^FAIL tcp .* Nothing listens on that port")

	secure := httptest.NewTLSServer(nil)
	defer secure.Close()
	examine(t.Context(), t, Options{Addr: "wss://" + secure.Listener.Addr().String()}, false, "FAIL websocket .*--ca-file")
}

func TestAWebServerThatAnswersAtOnce(t *testing.T) {
	t.Parallel()
	web := httptest.NewUnstartedServer(nil)
	web.Config.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateNew {
			_, _ = conn.Read(make([]byte, 4096))
			_, _ = io.WriteString(conn, "HTTP/1.1 400 Bad Request\r\n\r\n")
			conn.Close()
		}
	}
	web.Start()
	defer web.Close()
	examine(t.Context(), t, Options{Addr: web.Listener.Addr().String()}, false, "^FAIL tcp .* an HTTP proxy has this port")
}

func TestPolicyIsAFailureOnlyIfTheDoctorWasGivenWhatItAsks(t *testing.T) {
	t.Parallel()
	declared := loneNode(t, func(c *node.Config) { c.DeclaredOnly, c.Policy.Path = true, t.TempDir() })
	examine(t.Context(), t, Options{Addr: declared}, true, "warn relaying not checked: .* Give --channel")
	examine(t.Context(), t, Options{Addr: declared, Channel: "lobby"}, false, "FAIL relaying")

	guarded := loneNode(t, func(c *node.Config) { c.RequireToken, c.Backend.TokenKeyFile = true, nodetest.SecretFile(t) })
	examine(t.Context(), t, Options{Addr: guarded}, true, "warn relaying not checked: .* Give --token")
	examine(t.Context(), t, Options{Addr: guarded, Client: client.Options{Token: "nonsense"}}, false, "FAIL tcp .* wants a valid token")
}
