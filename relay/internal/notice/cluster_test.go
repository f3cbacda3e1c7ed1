package notice_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/property"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestPlayersOfAllNodesFillChannels(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 3)
	var players []*client
	for i := range 60 {
		players = append(players, connect(t, c.Nodes[i%3].Hub(), fmt.Sprint("p", i)))
	}
	for _, p := range players {
		p.ask("match", `{"id":1,"pool":"quad","maxPeers":4}`)
	}
	sizes := map[string]int{}
	for _, p := range players {
		sizes[p.entered()]++
	}
	if len(sizes) != 15 {
		t.Errorf("the channels have %v players", sizes)
	}
}

func TestAnOpenChannelIsFoundAfterItsMatchmakerHasDied(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 3)
	pool := c.ChannelOwnedBy(0, "pool")
	first := connect(t, c.Nodes[1].Hub(), "Ann").enter("match", `"pool":"`+pool+`"`)
	c.Crash(0)
	if second := connect(t, c.Nodes[2].Hub(), "Bob").enter("match", `"pool":"`+pool+`"`); second != first {
		t.Errorf("Ann waits in %s, and Bob is sent to %s", first, second)
	}
}

func TestEveryNodeLimitsGuessesAtACode(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 2, func(c *node.Config) { c.Limits.MaxWrongCodes = 1 })
	connect(t, c.Nodes[0].Hub(), "Ann").enter("create", `"prefix":"party-"`)
	later := c.Add().Hub()
	nodetest.Eventually(t, "the later node refuses a guess", func() bool {
		guesser := connect(t, later, "Bob")
		defer guesser.Close(reason.Reason{Code: reason.ClientClosed})
		guesser.ask("join", `{"id":1,"name":"party-XXXXXX"}`)
		return strings.Contains(guesser.next(), string(reason.TooManyRequests))
	})
}

func TestPagesListEveryMatchingChannelOnce(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 3)
	var want []string
	for i := range 60 {
		op := channel.Create{
			Name: fmt.Sprintf("%c-%02d", 'A'+i%2, i), Hidden: i == 6, Locked: true,
			Options:    channel.Options{WaitSeconds: 600, MaxPeers: 4, Listed: []string{"map"}},
			Properties: property.Map{"map": fmt.Sprint(i % 3), "secret": "1"},
		}
		if err := c.Nodes[i%3].Hub().CreateChannel(t.Context(), op); err != nil {
			t.Fatal(err)
		}
		if i%6 == 0 && !op.Hidden {
			want = append(want, `{"name":"`+op.Name+`","peers":0,"maxPeers":4,"locked":true,"properties":{"map":0}}`)
		}
	}
	ann := connect(t, c.Nodes[0].Hub(), "Ann")
	var got []string
	var page struct {
		Channels []json.RawMessage
		Next     string
	}
	for more := true; more; more = page.Next != "" {
		ann.ask("list", `{"id":1,"prefix":"a-","where":{"map":0.0},"limit":3,"after":"%s"}`, page.Next)
		page.Next = ""
		if err := json.Unmarshal([]byte(strings.TrimPrefix(ann.next(), "answer ")), &page); err != nil || len(page.Channels) != 3 {
			t.Fatalf("a page has %s (%v)", page.Channels, err)
		}
		for _, item := range page.Channels {
			got = append(got, string(item))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	ann.ask("list", `{"id":1,"where":{"secret":1}}`)
	ann.expect(`answer {"id":1,"channels":[]}`)
}

func TestAnEmptyChannelSurvivesItsOwner(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 3)
	name := c.ChannelOwnedBy(0, "match")
	op := channel.Create{Name: name, Options: channel.Options{WaitSeconds: 600}, Properties: property.Map{"a": "1"}}
	if err := c.Nodes[0].Hub().CreateChannel(t.Context(), op); err != nil {
		t.Fatal(err)
	}
	c.Crash(0)
	ann := connect(t, c.Nodes[1].Hub(), "Ann")
	ann.ask("join", `{"id":1,"name":"%s","existing":true}`, name)
	ann.expect(`state {…"properties":{"a":1}}`)
}

func TestAnEmptyChannelEndsAfterItsWait(t *testing.T) {
	hub := loneHub(t)
	create := channel.Create{Name: "m", Options: channel.Options{WaitSeconds: 1}}
	err := hub.CreateChannel(t.Context(), create)
	for range 5 { // an earlier channel's wait does not count
		hub.Tick()
	}
	err = errors.Join(err, hub.CloseChannel(t.Context(), "m", reason.Reason{}), hub.CreateChannel(t.Context(), create))
	if err != nil {
		t.Fatal(err)
	}
	for tick := range 11 {
		if _, err := hub.ReadChannel(t.Context(), "m"); err != nil {
			t.Fatalf("after %d ticks: %v", tick, err)
		}
		hub.Tick()
	}
	if _, err := hub.ReadChannel(t.Context(), "m"); reason.Of(err, "").Code != reason.UnknownChannel {
		t.Errorf("after the wait: %v", err)
	}
}

func TestAMessageReachesSeveralPeersAndNoOthers(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 3)
	var players []*client
	for i := range 4 {
		p := connect(t, c.Nodes[i%3].Hub(), fmt.Sprint("p", i))
		p.enter("join", `"name":"r"`)
		for _, earlier := range players {
			earlier.expect("peer-joined")
		}
		players = append(players, p)
	}
	sender, team := players[0], players[2:]
	route := relay.Route{To: relay.ToPeer, Channel: sender.in(), Peers: relay.PeerListOf(team[0].ID(), team[1].ID(), team[0].ID(), sender.ID(), 0)}
	for _, blast := range []bool{true, false} {
		route.Blast = blast
		sender.Send(route, relay.Message{Payload: []byte("team")})
		for _, p := range team {
			p.expect("message team")
		}
	}
	sender.Send(relay.Route{Channel: sender.in(), Echo: true}, relay.Message{Payload: []byte("all")})
	for _, p := range players {
		p.expect("message all")
	}
}
