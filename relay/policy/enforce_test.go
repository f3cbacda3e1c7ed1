package policy_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

// A rig is two real nodes that follow one file.
type rig struct {
	*nodetest.Cluster
	t    *testing.T
	path string
}

func start(t *testing.T, manifests string, configure ...func(*node.Config)) rig {
	t.Parallel()
	path := nodetest.WriteFile(t, "channels.yaml", manifests)
	return rig{nodetest.Start(t, 2, append(configure, func(c *node.Config) { c.Policy.Path = path })...), t, path}
}

func (r rig) in(t *testing.T) rig { return rig{r.Cluster, t, r.path} }

// join has a new client of a node ask for a channel, and checks the answer.
func (r rig) join(index int, name, channelName, want string) *hubtest.Client {
	r.t.Helper()
	c := hubtest.Named(r.t, r.Nodes[index].Hub(), name)
	c.Join(relay.JoinRequest{Name: channelName})
	c.Expect(want)
	return c
}

func (r rig) save(manifests string) {
	if err := os.WriteFile(r.path, []byte(manifests), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// edit saves the file, and waits until it is in force on both nodes.
func (r rig) edit(manifests string) {
	loads := func() int { return strings.Count(r.Log(), "loaded the RelayChannels") }
	before := loads()
	r.save(manifests)
	nodetest.Eventually(r.t, "both nodes have the edit", func() bool { return loads() >= before+2 })
}

func TestEachFieldIsEnforced(t *testing.T) {
	const tokenKey = "a shared secret of more than 32 bytes"
	fields := []struct {
		name, spec string
		check      func(rig)
	}{
		{"channel-name", "{channelName: Main Arena}", func(r rig) { r.join(0, "ann", "MAIN arena", "joined Main Arena [ann*]") }},
		{"long-prefix", "{channelName: party-big, prefix: true}", func(r rig) {
			r.join(0, "ann", "party-big-1", "joined party-big-1 [ann*]")
			r.join(1, "bob", "party-big-1", "joined party-big-1 [ann* bob]")
		}},
		{"prefix", "{channelName: party-, prefix: true, maxPeers: 1}", func(r rig) {
			r.join(0, "ann", "Party-1", "joined Party-1 [ann*]")
			r.join(1, "bob", "party-1", "refused channel_full")
			r.join(1, "cy", "party-2", "joined party-2 [cy*]")
		}},
		{"max-peers", "{maxPeers: 2}", func(r rig) {
			r.join(0, "ann", "max-peers", "joined max-peers [ann*]")
			r.join(1, "bob", "max-peers", "joined max-peers [ann* bob]")
			r.join(0, "cy", "max-peers", "refused channel_full")
		}},
		{"hidden", "{hidden: true}", func(r rig) {
			ann := r.join(0, "ann", "hidden", "joined hidden [ann*]")
			ann.List()
			if list := ann.Next(); strings.Contains(list, "hidden") || !strings.Contains(list, "{locked 0}") {
				r.t.Errorf("want the empty channel listed and the hidden one not: %s", list)
			}
		}},
		{"locked", "{locked: true}", func(r rig) { r.join(0, "ann", "locked", "refused channel_locked") }},
		{"no-master", "{master: None}", func(r rig) { r.join(0, "ann", "no-master", "joined no-master [ann]") }},
		{"creator", "{master: Creator}", func(r rig) { r.succession("creator", "joined creator [bob cy]") }},
		{"oldest", "{master: Oldest}", func(r rig) { r.succession("oldest", "joined oldest [bob* cy]") }},
		{"closing", "{closeWhenMasterLeaves: true}", func(r rig) { r.succession("closing", "joined closing [cy*]") }},
		{"protocols", "{protocols: [CWDTP, Messenger, Sockety, Telehash], master: None}", func(r rig) {
			r.join(0, "ann", "protocols", "refused protocol_not_allowed")
			for _, protocol := range []channel.Protocol{channel.CWDTP, channel.Messenger, channel.Sockety, channel.Telehash} {
				c := hubtest.New(r.t, r.Nodes[1].Hub(), protocol)
				c.Connect()
				c.SetName(relay.NameRequest{Name: "bob"})
				c.Join(relay.JoinRequest{Name: "protocols"})
				c.Expect("connected", "named bob", "joined protocols [bob]")
				c.Leave(c.Channel())
				c.Expect("left protocols: left")
			}
		}},
		{"token", "{requireToken: true}", func(r rig) {
			ann := r.join(0, "ann", "token", "refused token_missing")
			minted, err := token.Mint([]byte(tokenKey), channel.Grant{Channels: []string{"token"}, Expires: time.Now().Add(time.Hour)})
			if err != nil {
				r.t.Fatal(err)
			}
			ann.SetToken(minted)
			ann.Join(relay.JoinRequest{Name: "token"})
			ann.Expect("relay.TokenAccepted{}", "joined token [ann*]")
		}},
		{"size", "{maxMessageBytes: 1Ki}", func(r rig) {
			ann := r.join(0, "ann", "size", "joined size [ann*]")
			if fits, over := ann.Say(strings.Repeat("x", 1024)), ann.Say(strings.Repeat("x", 1025)); !fits.IsZero() || over.Code != reason.MessageTooLarge {
				r.t.Errorf("1024 bytes: %q; 1025 bytes: %q", fits.Code, over.Code)
			}
		}},
		{"rate", "{messagesPerSecond: 1}", func(r rig) {
			ann := r.join(0, "ann", "rate", "joined rate [ann*]")
			if why := ann.Send(relay.Route{Channel: ann.Channel(), Blast: true}, hubtest.Texts("1", "2", "3")...); why.Code != reason.RateLimited {
				r.t.Errorf("three blasts at once: %q", why.Code)
			}
		}},
		{"topics", "{topics: {chat: 7}}", func(r rig) {
			arrived := make(chan uint8, 1)
			ann := hubtest.Named(r.t, r.Nodes[0].Hub(), "ann")
			ann.OnDeliver = func(d *relay.Delivery) { arrived <- d.Messages[0].Subchannel }
			ann.Join(relay.JoinRequest{Name: "topics"})
			ann.Expect("joined topics [ann*]")
			bob := r.join(1, "bob", "topics", "joined topics [ann* bob]")
			_ = bob.Send(relay.Route{Channel: bob.Channel()}, relay.Message{Topic: "chat", HasTopic: true, Payload: []byte("hi")})
			ann.Expect("+bob", "bob: hi")
			if <-arrived != 7 {
				r.t.Error("the topic chat does not arrive on subchannel 7")
			}
		}},
	}
	var manifests strings.Builder
	for _, field := range fields {
		manifests.WriteString(spectest.Manifest(field.name, field.spec))
	}
	r := start(t, manifests.String(), func(c *node.Config) {
		c.DeclaredOnly, c.Backend.TokenKeyFile = true, nodetest.WriteFile(t, "key", tokenKey)
	})
	for _, field := range fields {
		t.Run(field.name, func(t *testing.T) { field.check(r.in(t)) })
	}
	r.join(0, "ann", "elsewhere", "refused channel_undeclared")
}

// succession checks what a newcomer finds after the first of two members has left.
func (r rig) succession(name, want string) {
	r.t.Helper()
	ann := r.join(0, "ann", name, "joined "+name+" [ann*]")
	r.join(1, "bob", name, "joined "+name+" [ann* bob]")
	ann.Leave(ann.Channel())
	ann.Expect("+bob")
	if !strings.HasPrefix(ann.Next(), "left ") {
		r.t.Fatal("ann has not left")
	}
	r.join(0, "cy", name, want)
}

func TestRequireTokenWithoutAKeyRefusesEveryone(t *testing.T) {
	r := start(t, spectest.Manifest("vault", "{requireToken: true}"))
	ann := r.join(0, "ann", "vault", "refused token_missing")
	ann.SetToken("anything")
	ann.Next()
	ann.Join(relay.JoinRequest{Name: "vault"})
	if answer := ann.Next(); !strings.HasPrefix(answer, "refused token_") {
		t.Errorf("got %s", answer)
	}
}

func TestEditsApplyLiveAndBadOnesDoNot(t *testing.T) {
	arena := func(spec string) string { return spectest.Manifest("arena", spec) }
	r := start(t, arena("{maxPeers: 1}"))
	ann := r.join(0, "ann", "arena", "joined arena [ann*]")
	r.join(1, "bob", "arena", "refused channel_full")

	r.edit(arena("{maxPeers: 2}"))
	bob := r.join(1, "bob", "arena", "joined arena [ann* bob]")
	ann.Expect("+bob")

	for content, complaint := range map[string]string{
		arena("{maxPeers: 3, hiden: true}"): "channels.yaml:4: spec.hiden: unknown field",
		arena("{maxPeers: 3}")[:40]:         "channels.yaml:2: kind: must be RelayChannel",
		"":                                  "channels.yaml is empty",
	} {
		r.save(content)
		nodetest.Eventually(t, "both nodes log "+complaint, func() bool { return strings.Count(r.Log(), complaint) >= 2 })
		r.join(0, "cy", "arena", "refused channel_full")
	}

	r.edit(arena("{maxPeers: 1}"))
	_ = bob.Say("still here")
	ann.Expect("bob: still here")
}

func TestADeletionClosesTheChannelAndOnlyLiftsAPrefixRule(t *testing.T) {
	r := start(t, spectest.Manifest("arena", "{}")+spectest.Manifest("party", "{prefix: true, maxPeers: 1}"))
	ann, bob := r.join(0, "ann", "arena", "joined arena [ann*]"), r.join(1, "bob", "party-1", "joined party-1 [bob*]")
	r.edit("# nothing\n")
	ann.Expect("left arena: channel_closed")
	r.join(0, "cy", "party-1", "joined party-1 [bob* cy]")
	bob.Expect("+cy")
}

func TestANewResourceRemovesThoseWhoCouldNotHaveJoined(t *testing.T) {
	r := start(t, "")
	ann, bob := r.join(0, "ann", "arena", "joined arena [ann*]"), r.join(1, "bob", "arena", "joined arena [ann* bob]")
	r.save(spectest.Manifest("arena", "{maxPeers: 1}"))
	bob.Expect("left arena: channel_full")
	ann.Expect("+bob", "-bob: channel_full")
}
