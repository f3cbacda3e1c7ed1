package behaviour

import (
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func textMessage(text string) relay.Message { return hubtest.Texts(text)[0] }

func (w *testCluster) admin() *adminv1.Client {
	return &adminv1.Client{BaseURL: "http://" + w.Addr(2, node.AdminListener)}
}

// keyOf returns the key of a player who is connected to the node at index.
func (w *testCluster) keyOf(index int, s *lacewingtest.Session) string {
	return control.FormatPeerKey(w.Nodes[index%len(w.Nodes)].Hub().PeerByID(uint16(s.ID)).Identity())
}

func withRoom(t *testing.T, spec string) func(*node.Config) {
	rules := nodetest.WriteFile(t, "room.yaml", "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: room}\nspec: "+spec+"\n")
	return func(c *node.Config) { c.Policy.Path = rules }
}

func TestAKickWhileAwayStands(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		vanish(bob, "Bob", ann)
		ann.Say(ann.seat, "before")
		ann.Conn.Send(`80 %v 00 %v`, ann.seat.Channel, bob.ID)
		ann.Expect("Room -Bob")
		ann.Say(ann.seat, "after")
		bob.Move(w.tcp(), "Room Ann: before", "Room left kicked")
		bob.seat = bob.Join("Room")
		ann.Expect("Room +Bob")
	}, longWindow)
}

func TestAChannelClosedWhileAwayIsNotMadeAnew(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		vanish(bob, "Bob", ann)
		must(t, w.admin().Close(t.Context(), "Room", ""))
		ann.Expect("Room left channel_closed")
		bob.Move(w.tcp(), "Room left channel_closed")

		ann.Conn.Send(`00 02 02 "Match"`) // closes with its master
		ann.Expect("Match joined as master []")
		bob.Join("Match")
		ann.Expect("Match +Bob")
		bob.Conn.Socket.Close()
		ann.Expect("Match away Bob")
		ann.Conn.Send(`00 03 %v`, ann.Seats[0].Channel)
		ann.Expect("Match left")
		bob.Move(w.tcp(), "Match left master_left")
		w.awaitNoChannels()
	}, longWindow)
}

func TestAnEvictionWhileAwayStands(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		key := w.keyOf(1, bob.Session)
		vanish(bob, "Bob", ann)
		must(t, w.admin().Disconnect(t.Context(), key, ""))
		ann.Expect("Room -Bob")
		w.awaitAway(0)
		for range w.Nodes {
			if got := w.refusalOf(bob.NextRequest()); got != reason.Evicted {
				t.Errorf("got %q", got)
			}
		}
	}, longWindow)
}

// from returns a connection from another loopback address.
func (w *testCluster) from(ip string) *lacewingtest.Conn {
	w.t.Helper()
	return lacewingtest.DialFrom(w.t, net.ParseIP(ip), w.next())
}

func TestTheDenyListStopsAResume(t *testing.T) {
	t.Parallel()
	file := nodetest.WriteFile(t, "denied", "")
	w := newTestCluster(t, 1, longWindow, func(c *node.Config) { c.Transport.DenyListFile = file })
	ann := w.player("Ann", "Room")
	away, online := w.from("127.0.0.9").StartSession("Bob"), w.from("127.0.0.9").StartSession("Cat")
	away.Join("Room")
	online.Join("Room")
	away.Conn.Socket.Close()
	ann.Expect("Room +Bob", "Room +Cat", "Room away Bob")

	must(t, os.WriteFile(file, []byte("127.0.0.9\n"), 0o600))
	ann.Expect("Room -Cat")
	if got := w.refusalOf(online.NextRequest()); got != reason.AddressDenied {
		t.Errorf("from another address, the session that the list ended is answered with %q", got)
	}
	if got := w.refusalOf(away.NextRequest()); got != reason.AddressDenied {
		t.Errorf("from another address, the session that was away is answered with %q", got)
	}
	ann.Expect("Room -Bob")
}

func TestALockAndAFullChannelAreNotInTheWay(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		var players []player
		for i, name := range []string{"Ann", "Bob"} {
			s := w.tcp().StartSession(name)
			must(t, w.admin().Join(t.Context(), "room", w.keyOf(i, s)))
			s.Next()
			players = append(players, player{s, s.Seats[0]})
		}
		ann, bob := players[0], players[1]
		ann.Expect("room +Bob")
		vanish(bob, "Bob", ann)

		stranger := w.tcp().StartSession("Cat")
		if err := w.admin().Join(t.Context(), "room", w.keyOf(2, stranger)); err == nil || !strings.Contains(err.Error(), "full") {
			t.Errorf("seating a stranger in the held seat: %v", err)
		}
		stranger.Conn.Send(`00 02 00 "room"`)
		stranger.Expect("refused channel_locked")
		bob.Move(w.tcp())
		converse(t, ann, bob)
	}, longWindow, withRoom(t, "{locked: true, maxPeers: 2}"))
}

func TestAJoinHookIsNotAskedAgain(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 3, longWindow, func(c *node.Config) {
		c.Backend.Listen = "127.0.0.1:0"
		c.Backend.Hooks = []string{"connect", "name", "join"}
		c.Backend.HookTimeout = nodetest.Patience
	})
	conn, err := grpc.NewClient(w.Addr(0, node.BackendListener), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	defer conn.Close()
	questions, err := backendv1.NewBackendServiceClient(conn).Approve(t.Context())
	must(t, err)
	_, err = questions.Header()
	must(t, err)
	go func() {
		for q, err := questions.Recv(); err == nil; q, err = questions.Recv() {
			_ = questions.Send(&backendv1.ApproveRequest{Id: q.GetId(), Verdict: &backendv1.ApproveRequest_Approve{Approve: true}})
		}
	}()
	ann, bob := w.pair("Room")

	w.Crash(0) // with the backend and Ann
	ann.Resume(w.tcp())
	ann.hear(t, "connected", "resumed")
	converse(t, ann, bob)
	ann.Conn.Send(`00 02 00 "Hall"`)
	ann.Expect("refused approval_unavailable")
}

func TestAnExpiredTokenIsNotInTheWay(t *testing.T) {
	secret := strings.Repeat("k", 32)
	keyFile := nodetest.WriteFile(t, "key", secret)
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		enter := func(name string, life time.Duration) (p player, admitted bool) {
			minted, err := token.Mint([]byte(secret), channel.Grant{Channels: []string{"*"}, Expires: time.Now().Add(life)})
			must(t, err)
			p.Session = w.tcp().StartSession(name)
			p.Conn.Send(`10 ff "%s"`, minted)
			p.Conn.Send(`00 02 00 "Room"`)
			p.Next()
			admitted = strings.HasPrefix(p.Next(), "Room joined")
			if admitted {
				p.seat = p.Seats[0]
			}
			return p, admitted
		}
		bob, _ := enter("Bob", time.Hour)
		// On a busy machine, a short token may expire before its first use.
		life := 2 * time.Second
		ann, admitted := enter("Ann", life)
		for !admitted && life < nodetest.Patience {
			life *= 2
			ann, admitted = enter("Ann", life)
		}
		bob.Expect("Room +Ann")
		ann.Conn.Socket.Close()
		time.Sleep(life)

		ann.Move(w.tcp())
		converse(t, ann, bob)
		ann.Conn.Send(`00 02 00 "Hall"`)
		ann.Expect("refused token_expired")

		bob.Move(w.tcp())
		bob.Join("Hall") // a token that is still good has come along
	}, longWindow, func(c *node.Config) { c.RequireToken, c.Backend.TokenKeyFile = true, keyFile })
}

func TestASessionExpiresWithItsWindow(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		watcher := hubtest.Seated(t, w.Nodes[0].Hub(), "Watcher", "Room")
		ann := w.player("Ann", "Room")
		hub := w.Nodes[0].Hub()
		identity := hub.PeerByID(uint16(ann.ID)).Identity()
		ann.Conn.Socket.Close()
		watcher.Expect("+Ann", "-Ann: resume_expired")
		w.awaitCount("bobbin_disconnects_total", reason.ResumeExpired, 1)
		w.turn = 0
		nodetest.Eventually(t, "her own node has given her up", func() bool {
			_, away := hub.Locate(identity)
			return !away
		})
		if got := w.refusalOf(ann.NextRequest()); got != reason.ResumeExpired {
			t.Errorf("got %q", got)
		}
	}, func(c *node.Config) { c.ResumeWindow = 2 * time.Second })
}

func TestAChannelMayHoldASeatForLessThanTheWindow(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		watcher := hubtest.Seated(t, w.Nodes[0].Hub(), "Watcher", "room")
		ann, bob := w.pair("Hall")
		ann.Join("room")
		ann.Conn.Socket.Close()
		watcher.Expect("+Ann", "-Ann: resume_expired")
		ann.Move(w.tcp(), "room left resume_expired")
		converse(t, ann, bob)
	}, longWindow, withRoom(t, "{resumeSeconds: 1}"))
}
