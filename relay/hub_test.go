package relay_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// newHub returns a lone hub whose time passes only when the test calls Tick.
func newHub(t testing.TB, config relay.Config) *relay.Hub {
	node, err := cluster.Listen(cluster.Config{Name: "alone"})
	if err != nil {
		t.Fatal(err)
	}
	hub := relay.New(node, config)
	hub.Activate()
	return hub
}

func pair(t *testing.T, hub *relay.Hub) (ann, bob *hubtest.Client) {
	ann, bob = hubtest.Seated(t, hub, "Ann", "room"), hubtest.Seated(t, hub, "Bob", "room")
	ann.Expect("+Bob")
	return ann, bob
}

func join(c *hubtest.Client, name string) { c.Join(relay.JoinRequest{Name: name}) }

func TestRequestsOutOfTurnAreRefused(t *testing.T) {
	c := hubtest.New(t, newHub(t, relay.Config{Limits: relay.Limits{MaxChannelsPerPeer: 1}}), channel.Lacewing)
	join(c, "room")
	c.Connect()
	c.Connect()
	join(c, "room")
	c.Expect("refused protocol_error", "connected", "refused protocol_error", "refused name_required")
	c.SetName(relay.NameRequest{Name: "\n"})
	c.SetName(relay.NameRequest{Name: "Ann"})
	c.Expect("refused invalid_name", "named Ann")
	join(c, "")
	join(c, "Room")
	join(c, "ROOM")
	join(c, "other")
	c.Expect("refused invalid_name", "joined Room [Ann*]", "refused already_joined", "refused too_many_channels")
	c.Leave(c.Channel())
	c.Leave(c.Channel())
	c.Expect("left Room: left", "refused unknown_channel")
}

func TestAHubAdmitsOnlyBetweenItsStartAndItsEnd(t *testing.T) {
	node, _ := cluster.Listen(cluster.Config{})
	hub := relay.New(node, relay.Config{})
	for _, step := range []struct {
		then func()
		want string
	}{
		{func() {}, "refused not_ready"},
		{hub.Activate, "connected"},
		{hub.Drain, "connected"},
		{func() { hub.StopAdmitting(reason.Reason{Code: reason.Draining}) }, "refused draining"},
	} {
		step.then()
		c := hubtest.New(t, hub, channel.Lacewing)
		c.Connect()
		c.Expect(step.want)
	}
}

func TestOnlyHoardersAreRefusedChannelsForMemory(t *testing.T) {
	hub := newHub(t, relay.Config{Limits: relay.Limits{CrowdedChannels: 10}})
	hoarder := hubtest.Named(t, hub, "Ann")
	for i := range 10 {
		join(hoarder, fmt.Sprint(i))
		hoarder.Expect(fmt.Sprintf("joined %d [Ann*]", i))
	}
	join(hoarder, "more")
	hoarder.Expect("refused memory_pressure")
	hubtest.Seated(t, hub, "Bob", "more")
}

func TestARenameNeedsEveryChannel(t *testing.T) {
	hub := newHub(t, relay.Config{})
	ann, bob := pair(t, hub)
	hubtest.Seated(t, hub, "Cat", "other")
	join(ann, "other")
	ann.SetName(relay.NameRequest{Name: "cat"})
	ann.Expect("joined other [Cat* Ann]", "refused name_taken")
	bob.SetName(relay.NameRequest{Name: "Cat"}) // Ann's reservation in this channel is released
	bob.Expect("named Cat")
	ann.Expect("=Cat")
}

func TestAClosedPeerLeavesNothingBehind(t *testing.T) {
	hub := newHub(t, relay.Config{})
	ann, bob := pair(t, hub)
	ann.Say("last words")
	ann.Close(reason.Reason{Code: reason.IdleTimeout})
	bob.Expect("Ann: last words", "-Ann: idle_timeout")
	if hub.Peer(ann.Key()) != nil || hub.PeerByID(bob.ID()) != bob.Peer {
		t.Error("the registry is wrong")
	}
	bob.Close(reason.Reason{Code: reason.ClientClosed})
	if ann.Unread() > 0 || hub.PeerCount() > 0 || hub.ChannelCount() > 0 {
		t.Errorf("%d lines, %d peers and %d channels remain", ann.Unread(), hub.PeerCount(), hub.ChannelCount())
	}
}

func TestAPanicEndsOneSession(t *testing.T) {
	hub := newHub(t, relay.Config{})
	ann, bob := pair(t, hub)
	cat := hubtest.Seated(t, hub, "Cat", "room")
	bob.OnDeliver = func(*relay.Delivery) { panic("a bug") }
	ann.Say("hello")
	cat.Expect("Ann: hello", "-Bob: internal_error")
	bob.Expect("+Cat", "disconnect internal_error")
}

func TestTheListHasLiveAndDeclaredChannels(t *testing.T) {
	hub := newHub(t, relay.Config{})
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "a", Name: "Arena"}, {UID: "s", Name: "secret", Hidden: true}}))
	ann, bob := pair(t, hub)
	bob.Join(relay.JoinRequest{Name: "private", Hidden: true})
	join(bob, "secret")
	ann.List()
	ann.Expect("relay.Listed{[{Arena 0} {room 2}]}")

	unlisted := hubtest.Seated(t, newHub(t, relay.Config{HideChannelList: true}), "Ann", "room")
	for range 20 {
		unlisted.List()
		unlisted.Expect("relay.Listed{[]}")
	}
	unlisted.List()
	unlisted.Expect("refused too_many_requests")
}

func TestTheNodesOwnRules(t *testing.T) {
	hub := newHub(t, relay.Config{DeclaredOnly: true, Masterless: "Bus"})
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "b", Name: "bus"}}))
	c := hubtest.Named(t, hub, "Ann")
	join(c, "room")
	join(c, "bus")
	c.Expect("refused channel_undeclared", "joined bus [Ann]")
	hub.SetCatalog(channel.NewCatalog(2, nil))
	c.Expect("left bus: channel_closed")
}

type tokens map[string]*channel.Grant

func (t tokens) Verify(token string) (*channel.Grant, error) {
	if t[token] == nil {
		return nil, errors.New("unknown")
	}
	return t[token], nil
}

func TestTokens(t *testing.T) {
	later := time.Now().Add(time.Hour)
	c := hubtest.Named(t, newHub(t, relay.Config{RequireToken: true, Tokens: tokens{
		"ann":    {Name: "ann", Channels: []string{"room"}, Expires: later},
		"anyone": {Channels: []string{"*"}, Expires: later},
		"bob":    {Name: "bob", Channels: []string{"room"}, Expires: later},
	}}), "Ann")
	join(c, "room")
	c.Expect("refused token_missing")
	for _, token := range []string{"forged", "bob"} {
		c.SetToken(token)
		join(c, "room")
		c.Expect("refused token_invalid", "refused token_invalid")
	}
	c.SetToken("ann")
	join(c, "other")
	join(c, "ROOM")
	c.SetName(relay.NameRequest{Name: "Bob"})
	c.Expect("relay.TokenAccepted{ann}", "refused token_wrong_channel", "joined ROOM [Ann*]", "refused token_invalid")
	for token, answer := range map[string]string{"forged": "refused token_invalid", "anyone": "relay.TokenAccepted{ann}"} {
		c.SetToken(token)
		c.SetName(relay.NameRequest{Name: "Admin"})
		c.Expect(answer, "refused token_invalid")
	}
}

func TestTheServerActsOnChannels(t *testing.T) {
	hub := newHub(t, relay.Config{RequireToken: true})
	ann := hubtest.Named(t, hub, "Ann")
	for _, step := range []struct {
		act  func() error
		want string
	}{
		{func() error { return ann.ForceJoin(t.Context(), "room") }, "<nil>"},
		{func() error { return ann.ForceJoin(t.Context(), "room") }, "you are already in this channel"},
		{func() error { return hub.Broadcast(t.Context(), "ROOM", false, hubtest.Texts("hello")...) }, "<nil>"},
		{func() error { return hub.Remove(t.Context(), "room", 1, reason.Reason{}) }, "no such peer is in the channel"},
		{func() error { return hub.CloseChannel(t.Context(), "room", reason.Reason{Code: reason.Evicted}) }, "<nil>"},
		{func() error { return hub.Broadcast(t.Context(), "room", false, hubtest.Texts("anyone?")...) }, "nobody is in the channel"},
	} {
		if got := fmt.Sprint(step.act()); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
	ann.Expect("joined room [Ann*]", "server: hello", "left room: evicted")
}
