package behaviour

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func TestATokenGetsAVerdictAndOpensItsChannels(t *testing.T) {
	secret := strings.Repeat("k", 32)
	keyFile := nodetest.WriteFile(t, "key", secret)
	minted, err := token.Mint([]byte(secret), channel.Grant{Channels: []string{"arena"}, Expires: time.Now().Add(time.Hour)})
	must(t, err)
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		c := w.raw()
		c.Send(`00 01 "Ann"`)
		c.Next()
		c.Send(`00 02 00 "arena"`)
		c.Expect(`00 02 00 05 "arena" "the channel needs a token"`)
		c.Send(`10 ff "forged"`)
		expectNotice(t, c, "token", reason.TokenInvalid)
		c.Send(`10 ff "%s"`, minted)
		expectNotice(t, c, "token", "")
		c.Send(`00 02 00 "elsewhere"`)
		expectNotice(t, c, "refused", reason.TokenWrongChannel)
		c.ExpectPrefix(`00 02 00`)
		c.Join("Ann", "arena")

		p := w.poller()
		p.Send(`[4,255,%q]`, minted)
		p.Expect(`[5,255,{"notice":"token"}]`)
		p.Join("Bob", "arena")
	}, func(c *node.Config) { c.RequireToken, c.Backend.TokenKeyFile = true, keyFile })
}

func TestAClientCanAskWhereItIs(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		if welcome := w.dial("").Welcome(); !strings.HasSuffix(welcome, " on node node-1") {
			t.Errorf("the welcome is %q", welcome)
		}
		c := w.raw()
		c.Send(`12 ff`)
		if n := expectNotice(t, c, "address", ""); n.Address != c.Socket.LocalAddr().String() || n.Node != fmt.Sprint("node-", 1+1%len(w.Nodes)) {
			t.Errorf("got %+v", n)
		}
	})
}

func TestRemovalsAndDisconnectsAreExplained(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		master, c := w.raw(), w.raw()
		c.Send(`a0 "Bobbin test"`)
		rooms := seat(master, c)
		master.Send(`80 %v 00 %v`, rooms[0], c.ID)
		if n := expectNotice(t, c, "left", reason.Kicked); n.Channel != rooms[1] {
			t.Errorf("got %+v", n)
		}
		c.Expect(`00 03 01 %v`, rooms[1])

		for _, n := range w.Nodes {
			for peer := range n.Hub().Peers() {
				peer.Disconnect(reason.Evicted.Because("no cheating"))
			}
		}
		expectLastWords(t, master, "10 00", "no cheating")
		expectLastWords(t, c, "10 ff", `{"notice":"disconnect","code":"evicted","text":"no cheating"}`)
	})
}

func TestTheServersMessages(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		c := w.raw()
		room := c.Join("Ann", "Room")
		hub := w.Nodes[0].Hub()
		hub.PeerByID(uint16(c.ID)).Tell(false,
			relay.Message{Subchannel: 255, Payload: []byte("poses as a notice")},
			relay.Message{Kind: 10, Payload: []byte("poses as a blast")},
			relay.Message{Subchannel: 1, Payload: []byte("text")},
			relay.Message{Kind: relay.Object, Subchannel: 2, Payload: []byte("{}")},
		)
		c.Expect(`10 01 "text"`)
		c.Expect(`50 02 "{}"`)
		must(t, hub.Broadcast(t.Context(), "Room", false, relay.Message{Kind: relay.Binary, Subchannel: 3, Payload: []byte{7}}))
		c.Expect(`42 03 %v 07`, room)
	})
}

func TestSuccessionIsToldInWaysThatUpsetNoClient(t *testing.T) {
	rules := nodetest.WriteFile(t, "room.yaml", "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: room}\nspec: {master: Oldest}\n")
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		master := w.raw()
		heir := w.raw()
		native := w.raw()
		browser := w.webSocket()
		rooms := seat(master, heir, native, browser)
		master.Socket.Close()
		for i, c := range []*lacewingtest.Conn{heir, native, browser} {
			c.Expect(`90 %v %v`, rooms[i+1], master.ID)
			if c == native {
				c.Expect(`90 %v %v 01 "B"`, rooms[i+1], heir.ID)
			}
			if n := expectNotice(t, c, "master", ""); n.Channel != rooms[i+1] || n.Peer != heir.ID {
				t.Errorf("got %+v", n)
			}
		}
	}, func(c *node.Config) { c.Policy.Path = rules })
}
