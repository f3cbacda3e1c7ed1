package client_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

// terminateTLS puts TLS in front of an address, and returns the new one and a config that trusts it.
func terminateTLS(t *testing.T, behind string) (string, *tls.Config) {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	listener := must(tls.Listen("tcp", "127.0.0.1:0", certified.TLS))
	t.Cleanup(func() { listener.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	go func() {
		for front, err := listener.Accept(); err == nil; front, err = listener.Accept() {
			if back, err := net.Dial("tcp", behind); err == nil {
				go pipe(front, back)
				go pipe(back, front)
			}
		}
	}()
	return listener.Addr().String(), certified.Client().Transport.(*http.Transport).TLSClientConfig
}

func TestEveryTransport(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 2)
	plain, other := nodes.Addr(0, node.GameListener), nodes.Addr(1, node.GameListener)
	secure, trust := terminateTLS(t, plain)
	for name, via := range map[string]struct {
		addr    string
		options client.Options
		blasts  bool
	}{
		"tcp and udp":      {plain, client.Options{}, true},
		"udp another way":  {plain, client.Options{UDPAddr: other}, true},
		"tcp alone":        {plain, client.Options{NoUDP: true}, false},
		"tls":              {"tls://" + secure, client.Options{TLS: trust}, false},
		"tls and udp":      {"tls://" + secure, client.Options{TLS: trust, UDPAddr: plain}, true},
		"websocket":        {"ws://" + plain, client.Options{}, true},
		"secure websocket": {"wss://" + secure + "/any/path", client.Options{TLS: trust}, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ann, annsRoom := clienttest.Join(t, other, "Ann", name)
			via.options.Name = "Bob"
			bob := clienttest.Dial(t, via.addr, via.options)
			bobsRoom := clienttest.Enter(t, bob, name)
			clienttest.Expect[client.PeerJoined](t, ann)

			large := client.Binary(3, bytes.Repeat([]byte{7}, 300_000))
			for _, m := range []client.Message{client.Text(1, "hé"), client.Number(2, -7), large, client.JSON(4, []byte(`{"a":1}`))} {
				clienttest.Send(t, bobsRoom, m)
				clienttest.Send(t, annsRoom, clienttest.Message(t, ann).Message)
				if got := clienttest.Message(t, bob).Message; !reflect.DeepEqual(got, m) {
					t.Errorf("a message of kind %d came back as kind %d with %d bytes", m.Kind, got.Kind, len(got.Data))
				}
			}
			in := clienttest.BlastUntilReceived(t, annsRoom, bob, client.Text(5, "in"))
			out := clienttest.BlastUntilReceived(t, bobsRoom, ann, client.Text(5, "out"))
			if in.Blast != via.blasts || out.Blast != via.blasts {
				t.Errorf("marked as blasts: %t inward and %t outward", in.Blast, out.Blast)
			}
			clienttest.Send(t, bobsRoom, large)
			bob.Close()
			clienttest.AwaitThat(t, ann, func(m client.Received) bool { return len(m.Data) == len(large.Data) })
		})
	}
	for _, scheme := range []string{"tls://", "wss://"} {
		_, err := client.Dial(t.Context(), scheme+secure, client.Options{Timeout: clienttest.Patience})
		wantError(t, err, "certificate")
	}
}

func TestRequests(t *testing.T) {
	t.Parallel()
	addr, ctx := nodetest.Start(t, 1).Addr(0, node.GameListener), clienttest.Context(t)
	ann, annsRoom := clienttest.Join(t, addr, "Ann", "room")
	clienttest.Enter(t, ann, "secret", client.Hidden)
	bob, bobsRoom := clienttest.Join(t, addr, "Bob", "ROOM")

	nodetest.Eventually(t, "the list has the open channel", func() bool {
		got, _ := bob.List(ctx)
		return reflect.DeepEqual(got, []client.Listing{{Name: "room", Peers: 2}})
	})
	clienttest.Refused(t, bob.SetName(ctx, "ann"), "name_taken")
	clienttest.Refused(t, bob.SetToken(ctx, "nonsense"), "token_invalid")
	check(bobsRoom.Kick(ctx, ann.ID()))
	clienttest.Refused(t, clienttest.Expect[client.Refused](t, bob).Reason, "not_master")
	check(annsRoom.Kick(ctx, bob.ID()))
	clienttest.Refused(t, clienttest.Expect[client.Left](t, bob).Reason, "kicked")
	check(annsRoom.Leave(ctx))
	if left := clienttest.Await[client.Left](t, ann); left.Channel != annsRoom || left.Reason != (client.Reason{}) {
		t.Errorf("left %q because %+v", left.Channel.Name(), left.Reason)
	}
}

func TestAPlayerWithoutResumptionOutlivesItsNode(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*nodetest.Cluster, int){"drain": (*nodetest.Cluster).Drain, "crash": (*nodetest.Cluster).Crash} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			secret := rand.Text() + rand.Text()
			nodes := nodetest.Start(t, 2, func(c *node.Config) {
				c.DrainTimeout = time.Millisecond
				c.RequireToken = true
				c.Backend.TokenKeyFile = nodetest.WriteFile(t, "key", secret)
			})
			pass := must(token.Mint([]byte(secret), channel.Grant{Channels: []string{"room"}, Expires: time.Now().Add(time.Hour)}))
			doomed, safe := nodes.Addr(0, node.GameListener), nodes.Addr(1, node.GameListener)
			ann := clienttest.Dial(t, safe, client.Options{Name: "Ann", Token: pass})
			clienttest.Enter(t, ann, "room")
			rooms := map[*client.Client]*client.Channel{}
			for _, scheme := range []string{"tcp://", "ws://"} {
				c := clienttest.Dial(t, scheme+doomed, client.Options{Name: scheme, Token: pass, ReconnectFor: clienttest.Patience, NoResume: true, Fallbacks: []string{scheme + safe}})
				rooms[c] = clienttest.Enter(t, c, "room")
			}

			end(nodes, 0)
			for c, room := range rooms {
				if lost := clienttest.Await[client.Disconnected](t, c); name == "drain" {
					clienttest.Refused(t, lost.Err, "draining")
				}
				clienttest.Await[client.Reconnected](t, c)
				clienttest.Send(t, room, client.Text(0, "back"))
				if from := clienttest.ExpectText(t, ann, "back").From; from.Name != c.Name() || from.ID != c.ID() {
					t.Errorf("%q came back as %+v", c.Name(), from)
				}
				clienttest.BlastUntilReceived(t, room, ann, client.Text(1, c.Name()))
			}
		})
	}
}

// A refusedSocket ends the wait once the client has had time to note an ICMP error.
type refusedSocket struct {
	net.Conn
	writes atomic.Int32
	giveUp context.CancelFunc
}

func (s *refusedSocket) Write(datagram []byte) (int, error) {
	if s.writes.Add(1) == 3 {
		s.giveUp()
	}
	return s.Conn.Write(datagram)
}

func TestAClosedUDPPortIsNamed(t *testing.T) {
	t.Parallel()
	closed := must(net.ListenPacket("udp", "127.0.0.1:0"))
	addr := nodetest.Start(t, 1).Addr(0, node.GameListener)
	closed.Close()
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	_, err := client.Dial(ctx, addr, client.Options{
		UDPAddr: closed.LocalAddr().String(), Timeout: clienttest.Patience,
		Dial: func(_ context.Context, network, addr string) (net.Conn, error) {
			conn, err := net.Dial(network, addr)
			if network == "udp" {
				conn = &refusedSocket{Conn: conn, giveUp: giveUp}
			}
			return conn, err
		},
	})
	wantError(t, err, "refused")
	if !errors.Is(err, client.ErrNoUDP) {
		t.Errorf("%v is not ErrNoUDP", err)
	}
}

func TestARefusedConnectionHasItsCode(t *testing.T) {
	t.Parallel()
	for code, configure := range map[string]func(*node.Config){
		"server_full":          func(c *node.Config) { c.Transport.MaxConnections = 1 },
		"too_many_connections": func(c *node.Config) { c.Transport.MaxConnectionsPerIP = 1 },
	} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			addr := nodetest.Start(t, 1, configure).Addr(0, node.GameListener)
			clienttest.Dial(t, addr, client.Options{})
			for _, scheme := range []string{"tcp://", "ws://"} {
				_, err := client.Dial(t.Context(), scheme+addr, client.Options{Timeout: clienttest.Patience})
				clienttest.Refused(t, err, code)
			}
		})
	}
}
