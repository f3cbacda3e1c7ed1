package sockety_test

import (
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func TestArgumentsAreTextOrMessagePack(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.dial(0).enter("\xa3Ann", "\xd9\x04room"), c.enter(1, "Bob")
	ann.hears(bob)
	ann.Do("relay.leave", "\xda\x00\x04ROOM")
}

func TestRefusalsNameTheirCauseAndLoseNothingElse(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.enter(0, "Ann"), c.dial(1)
	bob.refused("chat", "hi", reason.UnknownChannel, reject)
	bob.refused("relay.join", "room", reason.NameRequired, reject)
	bob.refused("relay.name", "", reason.InvalidName, badRequest)
	bob.refused("relay.name", "\x81\xa1a\x01", reason.ProtocolError, badRequest)
	bob.Do("relay.name", "ANN")
	bob.refused("relay.join", "room", reason.NameTaken, reject)
	bob.enter("Bob", "room")
	bob.refused("relay.join", "room", reason.AlreadyJoined, reject)
	bob.refused("relay.leave", "elsewhere", reason.UnknownChannel, reject)
	bob.refused("relay.peers", "elsewhere", reason.UnknownChannel, reject)
	bob.refused("relay.kick", "Ann", reason.NotMaster, unauthorized)
	bob.refused("relay.kick", "", reason.ProtocolError, badRequest)
	bob.refused("relay.error", "", reason.Unsupported, notImplemented)
	bob.refused("relay.send?action=a&peer=Cy", "", reason.UnknownPeer, reject)
	bob.refused("relay.send?action=a&peer=", "", reason.ProtocolError, badRequest)
	bob.refused("relay.send?action=a&kind=number", "x", reason.ProtocolError, badRequest)

	id := bob.begin(1, packet.Header{Action: "relay.list", HasStream: true})
	bob.refusal(id, reason.ProtocolError, badRequest)
	bob.on(1, stream("ignored"), streamEnd())
	ann.hears(bob)
	c.awaitMetric(1, "bobbin_refusals_total", "sockety", string(reason.Unsupported))
}

// The Go client panics on a Fast Reply or a Response.
func TestNothingIsAnsweredUnasked(t *testing.T) {
	ann := start(t, 1).dial(0)
	ann.Send("relay.join", "room")
	ann.Send("relay.name", "Ann")
	ann.Send("relay.join", "room")
	ann.Send("relay.peers", "")
	if n := ann.notice("relay.error", reason.NameRequired); n.Action != "relay.join" {
		t.Errorf("got %+v", n)
	}
	if m := ann.Receive(); m.Action != "relay.peers" || parse[[]peer](t, m)[0].Name != "Ann" {
		t.Errorf("got %v", m)
	}
}

func TestPipelinedActionsAreAnsweredInOrder(t *testing.T) {
	c := start(t, 2)
	ann := c.dial(0)
	ids := []packet.ID{ann.Ask("relay.name", "Ann")}
	for i := range 20 {
		ids = append(ids, ann.Ask("relay.join", fmt.Sprint("room", i)), ann.Ask("chat", ""), ann.Ask("relay.leave", ""))
	}
	for _, id := range ids {
		ann.fastReply(id, 0)
	}
}

func TestActionsGoToTheLatestChannel(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	cy := c.dial(1).enter("Cy", "a & b")
	ann.Do("relay.join", "a & b")
	ann.Send("first", "")
	ann.Send("relay.send?channel=ROOM&action=second", "")
	ann.Send("relay.send?"+url.Values{"channel": {"a & b"}, "action": {"third?"}}.Encode(), "")
	ann.Do("relay.leave", "")
	ann.Send("fourth", "")
	cy.Expect("first", "")
	cy.Expect("third?", "")
	bob.Expect("second", "")
	bob.Expect("fourth", "")
}

func TestListPeersAndKick(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	nodetest.Eventually(t, "the list has the channel", func() bool {
		return string(bob.Reply(bob.Ask("relay.list", "")).Payload) == `[{"name":"room","peers":2}]`
	})
	peers := parse[[]peer](t, ann.Reply(ann.Ask("relay.peers", "")))
	if len(peers) != 2 || peers[0].Name != "Ann" || peers[1].Name != "Bob" {
		t.Fatalf("got %v", peers)
	}
	for _, kick := range [][2]string{{"relay.kick", "bob"}, {fmt.Sprint("relay.kick?channel=room&id=", peers[1].ID), ""}} {
		ann.Do(kick[0], kick[1])
		if n := bob.notice("relay.left", reason.Kicked); n.Channel != "room" {
			t.Errorf("got %+v", n)
		}
		bob.refused("chat", "", reason.UnknownChannel, reject)
		bob.Do("relay.join", "room")
		ann.hears(bob)
	}
}

func TestAnnouncements(t *testing.T) {
	c := start(t, 2, declare(t, "{master: Oldest}"))
	ann, bob := c.enter(0, "Ann"), c.dial(1)
	bob.Do("relay.announce", "")
	bob.enter("Bob", "room")
	joined := bob.notice("relay.joined", "")
	if joined.Master.Name != "Ann" || joined.Peer.Name != "Bob" || !reflect.DeepEqual(joined.Peers, []peer{joined.Master, joined.Peer}) {
		t.Fatalf("got %+v", joined)
	}
	cy := c.enter(0, `"Cy"`)
	arrived := bob.notice("relay.peer-joined", "").Peer
	cy.Do("relay.name", "Di")
	if renamed := bob.notice("relay.peer-renamed", "").Peer; arrived.Name != `"Cy"` || renamed != (peer{arrived.ID, "Di"}) {
		t.Errorf("%v became %v", arrived, renamed)
	}
	ann.Close()
	left, master := bob.notice("relay.peer-left", reason.ClientClosed).Peer, bob.notice("relay.master", "").Master
	if left != joined.Master || master != joined.Peer {
		t.Errorf("%v left, and %v is the master", left, master)
	}
	id := bob.Ask("relay.leave", "room")
	bob.notice("relay.left", reason.Left)
	bob.fastReply(id, 0)
}

func TestAForcedJoinIsAlwaysAnnounced(t *testing.T) {
	c := start(t, 1)
	ann := c.dial(0)
	ann.Do("relay.name", "Ann")
	for p := range c.Nodes[0].Hub().Peers() {
		if err := p.ForceJoin(t.Context(), "room"); err != nil {
			t.Fatal(err)
		}
	}
	ann.notice("relay.joined", "")
	c.enter(0, "Bob").hears(ann)
}

func TestTokens(t *testing.T) {
	secret := strings.Repeat("s", 32)
	c := start(t, 2, func(c *node.Config) {
		c.RequireToken, c.Backend.TokenKeyFile = true, nodetest.WriteFile(t, "key", secret)
	})
	mint := func(room string, life time.Duration) string {
		minted, err := token.Mint([]byte(secret), channel.Grant{Channels: []string{room}, Expires: time.Now().Add(life)})
		if err != nil {
			t.Fatal(err)
		}
		return minted
	}
	ann := c.dial(0)
	ann.Do("relay.name", "Ann")
	ann.refused("relay.join", "room", reason.TokenMissing, unauthorized)
	ann.refused("relay.token", "nonsense", reason.TokenInvalid, unauthorized)
	ann.refused("relay.token", mint("room", -time.Hour), reason.TokenExpired, unauthorized)
	ann.Do("relay.token", mint("other", time.Hour))
	ann.refused("relay.join", "room", reason.TokenWrongChannel, unauthorized)
	good := mint("room", time.Hour)
	ann.Do("relay.token", string([]byte{0xd9, byte(len(good))})+good)
	ann.Do("relay.join", "room")
	if strings.Contains(c.Log(), good) {
		t.Error("the token is in the log")
	}
}

func TestAChannelCanExcludeSockety(t *testing.T) {
	ann := start(t, 1, declare(t, "{protocols: [Lacewing]}")).dial(0)
	ann.Do("relay.name", "Ann")
	ann.refused("relay.join", "room", reason.ProtocolNotAllowed, reject)
}
