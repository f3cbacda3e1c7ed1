package client_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// wantProperties compares with a JSON object whose keys are sorted.
func wantProperties(t *testing.T, got client.Properties, want string) {
	t.Helper()
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	check(encoder.Encode(got))
	if spelled := strings.TrimSpace(text.String()); spelled != want && (len(got) > 0 || want != "{}") {
		t.Errorf("got the properties %s, want %s", spelled, want)
	}
}

// succeed is check for a call that a fault of the relay could fail.
func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// enterWith is [clienttest.Enter] with options.
func enterWith(t *testing.T, c *client.Client, name string, options client.JoinOptions) *client.Channel {
	t.Helper()
	room, err := c.JoinWith(clienttest.Context(t), name, options)
	succeed(t, err)
	clienttest.Await[client.Joined](t, c)
	return room
}

func TestChannelRequests(t *testing.T) {
	t.Parallel()
	nodes := nodetest.Start(t, 2)
	for name, test := range map[string]func(*testing.T, func(name string) *client.Client){
		"properties": testProperties, "codes": testCodes, "match": testMatch, "master": testMaster,
		"refusals": testRefusals, "recipients": testRecipients, "list": testList, "clock": testClock,
	} {
		for _, via := range []struct {
			scheme       string
			reconnectFor time.Duration
		}{{"tcp", 0}, {"tcp", clienttest.Patience}, {"ws", clienttest.Patience}} {
			t.Run(fmt.Sprintf("%s-%s-%t", name, via.scheme, via.reconnectFor > 0), func(t *testing.T) {
				t.Parallel()
				var dialed int
				test(t, func(name string) *client.Client {
					dialed++
					addr := via.scheme + "://" + nodes.Addr(dialed%2, node.GameListener)
					return clienttest.Dial(t, addr, client.Options{Name: name, ReconnectFor: via.reconnectFor})
				})
			})
		}
	}
}

// ownName is a channel name, or the start of one, that no other test on the same nodes uses.
func ownName(t *testing.T) string { return t.Name()[strings.LastIndex(t.Name(), "/")+1:] }

func testProperties(t *testing.T, dial func(string) *client.Client) {
	ctx := clienttest.Context(t)
	ann, bob := dial("Ann"), dial("Bob")
	first := client.Values{"seed": uint64(18446744073709551615), "__proto__": "<b>&</b>"}
	annsRoom := enterWith(t, ann, ownName(t), client.JoinOptions{MaxPeers: 3, Properties: first, Mine: client.Values{"color": "red"}})
	bobsRoom := enterWith(t, bob, ownName(t), client.JoinOptions{MaxPeers: 9, Properties: client.Values{"late": 1}, Mine: client.Values{"color": "blue"}})
	wantProperties(t, bobsRoom.Properties(), `{"__proto__":"<b>&</b>","seed":18446744073709551615}`)
	wantProperties(t, bobsRoom.Mine(), `{"color":"blue"}`)
	wantProperties(t, bobsRoom.Peers()[0].Properties(), `{"color":"red"}`)
	joined := clienttest.Expect[client.PeerJoined](t, ann).Peer
	var seed any
	if err := bobsRoom.Properties().Get("seed", &seed); err != nil || seed != json.Number("18446744073709551615") || bobsRoom.MaxPeers() != 3 {
		t.Errorf("Bob has the seed %v (%v) and the limit %d", seed, err, bobsRoom.MaxPeers())
	}

	clienttest.Send(t, bobsRoom, client.Text(0, "before"))
	succeed(t, bobsRoom.Set(ctx, client.Values{"round": 1, "__proto__": nil}, client.Expect{"round": nil, "seed": seed}))
	wantProperties(t, bobsRoom.Properties(), `{"round":1,"seed":18446744073709551615}`)
	succeed(t, bobsRoom.SetMine(ctx, client.Values{"ready": true}, client.Expect{"color": "blue"}))
	clienttest.Expect[client.Received](t, ann)
	for _, c := range []*client.Client{ann, bob} {
		changed := clienttest.Expect[client.PropertiesChanged](t, c)
		if want := (client.Properties{"round": []byte("1"), "__proto__": nil}); !reflect.DeepEqual(changed.Changes, want) || changed.By.Name != "Bob" {
			t.Errorf("%s got %+v", c.Name(), changed)
		}
		own := clienttest.Expect[client.PeerPropertiesChanged](t, c)
		wantProperties(t, own.Changes, `{"ready":true}`)
		wantProperties(t, own.Peer.Properties(), `{"color":"blue","ready":true}`)
	}
	wantProperties(t, joined.Properties(), `{"color":"blue"}`)
	wantProperties(t, annsRoom.Mine(), `{"color":"red"}`)
}

func testCodes(t *testing.T, dial func(string) *client.Client) {
	ctx := clienttest.Context(t)
	ann, bob := dial("Ann"), dial("Bob")
	room, err := ann.Create(ctx, ownName(t), client.JoinOptions{})
	succeed(t, err)
	if !regexp.MustCompile("^" + ownName(t) + "[A-Z0-9]{6}$").MatchString(room.Name()) {
		t.Errorf("the channel is named %q", room.Name())
	}
	_, err = bob.JoinWith(ctx, room.Name()+"X", client.JoinOptions{Existing: true})
	clienttest.Refused(t, err, "unknown_channel")
	enterWith(t, bob, room.Name(), client.JoinOptions{Existing: true})
	if page := must(bob.ListPage(ctx, client.ListOptions{Prefix: ownName(t)})); len(page.Channels) > 0 {
		t.Errorf("the list has %+v", page)
	}
	succeed(t, room.Leave(ctx))
	clienttest.AwaitThat(t, bob, func(e client.MasterChanged) bool { return e.Master.ID == bob.ID() })
}

func testMatch(t *testing.T, dial func(string) *client.Client) {
	var results []func() (*client.Channel, error)
	for _, c := range []*client.Client{dial("Ann"), dial("Bob"), dial("Cy"), dial("Di")} {
		results = append(results, inBackground(func() (*client.Channel, error) {
			return c.Match(clienttest.Context(t), ownName(t), client.JoinOptions{MaxPeers: 2})
		}))
	}
	members := map[string]int{}
	for _, result := range results {
		room, err := result()
		succeed(t, err)
		members[room.Name()]++
	}
	for name, count := range members {
		if count != 2 || !strings.HasPrefix(name, ownName(t)+"-") {
			t.Errorf("the players are in %v", members)
		}
	}
}

func testMaster(t *testing.T, dial func(string) *client.Client) {
	ctx, ann := clienttest.Context(t), dial("Ann")
	bob, cy := dial("Bob"), dial("Cy")
	annsRoom, bobsRoom := clienttest.Enter(t, ann, ownName(t)), clienttest.Enter(t, bob, ownName(t))
	succeed(t, annsRoom.Lock(ctx))
	if !clienttest.Expect[client.LockChanged](t, bob).Locked || !annsRoom.Locked() {
		t.Error("the channel is not locked")
	}
	_, err := cy.Join(ctx, ownName(t))
	clienttest.Refused(t, err, "channel_locked")
	succeed(t, annsRoom.MakeMaster(ctx, bob.ID()))
	if master := clienttest.Expect[client.MasterChanged](t, bob).Master; master.ID != bob.ID() || annsRoom.IsMaster() {
		t.Errorf("the master is %+v, and Ann's role is %t", master, annsRoom.IsMaster())
	}
	succeed(t, bobsRoom.Unlock(ctx))
	if clienttest.Enter(t, cy, ownName(t)).Locked() || bobsRoom.Locked() {
		t.Error("the channel is still locked")
	}
}

func testRefusals(t *testing.T, dial func(string) *client.Client) {
	ctx, ann := clienttest.Context(t), dial("Ann")
	bob, cy := dial("Bob"), dial("Cy")
	options := client.JoinOptions{MaxPeers: 2, Writers: client.WritersMaster, Properties: client.Values{"a": 1}, Listed: []string{"title"}}
	annsRoom, bobsRoom := enterWith(t, ann, ownName(t), options), clienttest.Enter(t, bob, ownName(t))
	manyKeys := client.Values{}
	for key := range 256 {
		manyKeys[fmt.Sprint(key)] = 0
	}
	set := func(key string, value any) error { return annsRoom.Set(ctx, client.Values{"a": 2, key: value}) }
	join := func(name string, options client.JoinOptions) error {
		_, err := cy.JoinWith(ctx, name, options)
		return err
	}
	for code, refusals := range map[string][]error{
		"invalid_request": {
			set("", 1), set(strings.Repeat("k", 256), 1), set("line\n", 1), set("\xff", 1),
			set("deep", json.RawMessage(strings.Repeat("[", 40)+strings.Repeat("]", 40))),
			set("bytes", json.RawMessage("\"\xff\"")), set("broken", json.RawMessage("{")), set("huge", strings.Repeat("x", 128<<10)),
			join(ownName(t)+"2", client.JoinOptions{Master: "tallest"}), join(ownName(t)+"2", client.JoinOptions{MaxPeers: -1}),
		},
		"properties_full": {
			annsRoom.Set(ctx, manyKeys), set("big", strings.Repeat("x", 64<<10)), set("title", strings.Repeat("x", 1<<10)),
			bobsRoom.SetMine(ctx, client.Values{"big": strings.Repeat("x", 4<<10)}),
		},
		"conflict": {
			annsRoom.Set(ctx, client.Values{"a": 2}, client.Expect{"a": nil}),
			bobsRoom.SetMine(ctx, client.Values{"b": 2}, client.Expect{"b": 1}),
		},
		"not_writer":   {bobsRoom.Set(ctx, client.Values{"a": 2})},
		"not_master":   {bobsRoom.Lock(ctx), bobsRoom.Unlock(ctx), bobsRoom.MakeMaster(ctx, bob.ID())},
		"unknown_peer": {annsRoom.MakeMaster(ctx, cy.ID())},
		"channel_full": {join(ownName(t), client.JoinOptions{Existing: true})},
	} {
		for i, err := range refusals {
			if err == nil || errorCode(err) != code {
				t.Errorf("refusal %d of %s is %v", i, code, err)
			}
		}
	}
	succeed(t, annsRoom.Set(ctx, client.Values{"b": 1}))
	wantProperties(t, clienttest.Expect[client.PropertiesChanged](t, bob).Changes, `{"b":1}`)
	wantProperties(t, bobsRoom.Properties(), `{"a":1,"b":1}`)
	succeed(t, bobsRoom.Leave(ctx))
	if err := bobsRoom.SetMine(ctx, client.Values{"b": 1}); !errors.Is(err, client.ErrLeft) {
		t.Errorf("a write after leaving gave %v", err)
	}
}

func testRecipients(t *testing.T, dial func(string) *client.Client) {
	ctx := clienttest.Context(t)
	ann, bob := dial("Ann"), dial("Bob")
	cy, di := dial("Cy"), dial("Di")
	for _, c := range []*client.Client{bob, cy, di} {
		clienttest.Enter(t, c, ownName(t))
	}
	room, team := clienttest.Enter(t, ann, ownName(t)), []uint16{bob.ID(), ann.ID(), 60000, cy.ID()}
	succeed(t, room.SendToPeers(ctx, team, client.JSON(1, []byte(`["team"]`))))
	succeed(t, room.SendToPeers(ctx, nil, client.Text(1, "nobody")))
	succeed(t, room.SendTo(ctx, 0, client.Binary(1, []byte{1, byte(di.ID()), byte(di.ID() >> 8)})))
	clienttest.Refused(t, room.SendToPeers(ctx, make([]uint16, 256), client.Text(1, "too many")), "invalid_request")
	for _, c := range []*client.Client{bob, cy} {
		if m := clienttest.ExpectText(t, c, `["team"]`); !m.Private || m.Kind != client.KindJSON || m.From.Name != "Ann" {
			t.Errorf("%s got %+v", c.Name(), m)
		}
		nodetest.Eventually(t, "a blast has arrived", func() bool {
			succeed(t, room.BlastToPeers(team, client.Text(2, "blast")))
			return len(c.Events()) > 0
		})
		if m := clienttest.Expect[client.Received](t, c); !m.Blast || !m.Private || m.Text() != "blast" {
			t.Errorf("%s got %+v", c.Name(), m)
		}
	}
	clienttest.Send(t, room, client.Text(0, "all"))
	if m := clienttest.Await[client.Received](t, di); m.Text() != "all" {
		t.Errorf("Di got %+v", m)
	}
}

func testList(t *testing.T, dial func(string) *client.Client) {
	ctx, ann := clienttest.Context(t), dial("Ann")
	for i := range 7 {
		properties := client.Values{"odd": i%2 == 1, "secret": i}
		enterWith(t, ann, fmt.Sprint(ownName(t), i), client.JoinOptions{MaxPeers: 4, Properties: properties, Listed: []string{"odd"}})
	}
	succeed(t, ann.Channels()[2].Lock(ctx))
	var want [][]client.ChannelInfo
	for page := range slices.Chunk([]int{0, 2, 4, 6}, 3) {
		var infos []client.ChannelInfo
		for _, i := range page {
			infos = append(infos, client.ChannelInfo{Name: fmt.Sprint(ownName(t), i), Peers: 1, MaxPeers: 4, Locked: i == 2, Properties: client.Properties{"odd": []byte("false")}})
		}
		want = append(want, infos)
	}
	nodetest.Eventually(t, "two pages have the even channels", func() bool {
		options := client.ListOptions{Prefix: ownName(t), Where: client.Values{"odd": false}, Limit: 3}
		first := must(ann.ListPage(ctx, options))
		options.After = first.Next
		second := must(ann.ListPage(ctx, options))
		return reflect.DeepEqual([][]client.ChannelInfo{first.Channels, second.Channels}, want) && second.Next == ""
	})
}

func testClock(t *testing.T, dial func(string) *client.Client) {
	before := time.Now().Truncate(time.Millisecond)
	ann := dial("Ann")
	now, err := ann.Now()
	succeed(t, err)
	// The node shares this machine's clock, and its hello was written while Ann dialed.
	if now.Before(before) || now.After(time.Now()) {
		t.Errorf("the time is %v, and was %v before dialing", now, before)
	}
	clienttest.Enter(t, ann, ownName(t))
	if later := must(ann.Now()); later.Before(now) || len(ann.Events()) > 0 {
		t.Errorf("the time went from %v to %v, with %d events", now, later, len(ann.Events()))
	}
}

func TestAFullNodeRefusesAWriteAndNothingElse(t *testing.T) {
	t.Parallel()
	nodes, ctx := nodetest.Start(t, 1, func(c *node.Config) { c.Transport.MemoryBudget = 8 << 20 }), clienttest.Context(t)
	ann := clienttest.Dial(t, nodes.Addr(0, node.GameListener), client.Options{Name: "Ann", ReconnectFor: clienttest.Patience})
	var room *client.Channel
	var refusal error
	for i := 0; refusal == nil; i++ { // The limit on a peer's channels ends it too.
		room = enterWith(t, ann, fmt.Sprint("room", i), client.JoinOptions{})
		refusal = room.Set(ctx, client.Values{"big": strings.Repeat("x", 60<<10)})
	}
	clienttest.Refused(t, refusal, "memory_pressure")
	succeed(t, ann.Channels()[0].Set(ctx, client.Values{"big": nil}))
	succeed(t, room.Set(ctx, client.Values{"small": 1}))
	wantProperties(t, room.Properties(), `{"small":1}`)
}
