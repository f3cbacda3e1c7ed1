package admin_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/control"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func start(t *testing.T, size int, configure ...func(*node.Config)) (*nodetest.Cluster, *adminv1.Client) {
	t.Helper()
	t.Parallel()
	c := nodetest.Start(t, size, configure...)
	return c, &adminv1.Client{BaseURL: "http://" + c.Addr(0, node.AdminListener)}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// complete asks again while a busy machine keeps a node from answering in time.
func complete[T any](t *testing.T, list func(context.Context, url.Values) (adminv1.Page[T], error), query string) (page adminv1.Page[T]) {
	t.Helper()
	filter, err := url.ParseQuery(query)
	check(t, err)
	nodetest.Eventually(t, "the list is complete", func() bool {
		page, err = list(t.Context(), filter)
		check(t, err)
		return !page.Incomplete
	})
	return page
}

func describe[T any](page adminv1.Page[T], item func(T) string) []string {
	var items []string
	for _, each := range page.Items {
		items = append(items, item(each))
	}
	return items
}

func TestNodes(t *testing.T) {
	c, api := start(t, 3, func(c *node.Config) { c.Version = "v9" })
	ann := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", c.ChannelOwnedBy(2, "room"))
	_ = ann.Say("one", "two")
	_ = ann.Send(relay.Route{To: relay.ToServer}, hubtest.Texts("unheard")...)
	page := complete(t, func(ctx context.Context, _ url.Values) (adminv1.Page[adminv1.Node], error) { return api.Nodes(ctx) }, "")
	var shards []int
	got := describe(page, func(n adminv1.Node) string {
		shards = append(shards, n.OwnedShards[:n.Shards]...)
		return fmt.Sprint(n.Name, " ", n.State, " ", n.Version, " ", n.Peers, n.Protocols["lacewing"], n.Channels, n.Counters.Received, n.Counters.Drops)
	})
	want := []string{"node-1 active v9 0 0 0 0 map[]", "node-2 active v9 1 1 0 2 map[no_listener:1]", "node-3 active v9 0 0 1 0 map[]"}
	slices.Sort(shards)
	if !slices.Equal(got, want) || len(shards) != 256 || len(slices.Compact(shards)) != 256 {
		t.Errorf("got %q with shards %v, want %q", got, shards, want)
	}
}

func TestFilters(t *testing.T) {
	c, api := start(t, 2)
	hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", "Lobby")
	hubtest.Seated(t, c.Nodes[1].Hub(), "Anna", "lobby")
	rene := hubtest.Seated(t, c.Nodes[1].Hub(), "Ren\xe9", "caf\xe9 lob")
	hubtest.Named(t, c.Nodes[0].Hub(), "Idle").Close(reason.IdleTimeout.Because("zzz"))
	hubtest.Named(t, c.Nodes[1].Hub(), "Slow").Close(reason.SlowConsumer.Because("too slow"))

	for query, want := range map[string]string{
		"": "café lob:1:René,Lobby:2:Ann", "sort=peers": "Lobby:2:Ann,café lob:1:René", "prefix=LOB": "Lobby:2:Ann",
		"search=É": "café lob:1:René", "limit=1": "café lob:1:René",
	} {
		got := describe(complete(t, api.Channels, query), func(c adminv1.Channel) string { return fmt.Sprint(c.Name, ":", c.Peers, ":", c.Master) })
		if strings.Join(got, ",") != want {
			t.Errorf("channels?%s: got %q, want %q", query, got, want)
		}
	}
	for query, want := range map[string]string{
		"": "Ann,Anna,René", "channel=LOBBY": "Ann,Anna", "channel=void": "", "name=ann": "Ann", "search=ANN": "Ann,Anna",
		"node=node-2": "Anna,René", "protocol=CWDTP": "", fmt.Sprint("search=", rene.ID()): "René",
	} {
		got := describe(complete(t, api.Peers, query), func(p adminv1.Peer) string { return p.Name })
		slices.Sort(got)
		if strings.Join(got, ",") != want {
			t.Errorf("peers?%s: got %q, want %q", query, got, want)
		}
	}
	for query, want := range map[string]string{"": "Slow:too slow,Idle:zzz", "reason=idle_timeout": "Idle:zzz", "search=slo": "Slow:too slow"} {
		got := describe(complete(t, api.Disconnects, query), func(d adminv1.Disconnect) string { return d.Name + ":" + d.Detail })
		if strings.Join(got, ",") != want {
			t.Errorf("disconnects?%s: got %q, want %q", query, got, want)
		}
	}
}

func TestClientFetchesAllPages(t *testing.T) {
	c, api := start(t, 1)
	const count = 1001
	for i := range count {
		hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", fmt.Sprint("room", i))
	}
	if page := complete(t, api.Channels, "limit=5000"); len(page.Items) != 1000 || page.Total != count || page.Next == "" {
		t.Errorf("one page has %d of %d, and next is %q", len(page.Items), page.Total, page.Next)
	}
	if keys := describe(complete(t, api.Channels, ""), func(c adminv1.Channel) string { return c.Key }); len(slices.Compact(keys)) != count {
		t.Errorf("got %d channels", len(keys))
	}
}

func TestActionsOnAPeerOfAnotherNode(t *testing.T) {
	c, api := start(t, 3)
	ctx, room := t.Context(), c.ChannelOwnedBy(2, "room")
	ann, bob := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", room), hubtest.Named(t, c.Nodes[1].Hub(), "Bob")
	key := control.FormatPeerKey(bob.Key())

	check(t, api.Join(ctx, room, key))
	check(t, api.Send(ctx, room, "", adminv1.Message{Object: []byte(`{"a":1}`)}))
	bob.Expect("joined "+room+" [Ann* Bob]", `server: {"a":1}`)
	check(t, api.Send(ctx, "", key, adminv1.Message{Binary: []byte{}}))
	check(t, api.Kick(ctx, room, key, "be nice"))
	bob.Expect("server: ", "left "+room+": kicked")
	check(t, api.Close(ctx, room, ""))
	ann.Expect("+Bob", `server: {"a":1}`, "-Bob: kicked", "left "+room+": channel_closed")
	check(t, api.Disconnect(ctx, key, "goodbye"))
	bob.Expect("disconnect evicted")
	nodetest.Eventually(t, "the disconnect is listed", func() bool {
		page := complete(t, api.Disconnects, "reason=evicted")
		return len(page.Items) == 1 && page.Items[0].Detail == "goodbye" && page.Items[0].Node == "node-2"
	})
}

func TestEachWellFormedActionIsLogged(t *testing.T) {
	c, api := start(t, 1)
	hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", "hall")
	check(t, api.Close(t.Context(), "hall", ""))
	if api.Close(t.Context(), strings.Repeat("x", 1000), "") == nil || api.Close(t.Context(), "nowhere", "") == nil {
		t.Fatal("a channel that does not exist is closed")
	}
	nodetest.Eventually(t, "the failure is logged", func() bool { return strings.Contains(c.Log(), "nowhere") })
	if log := c.Log(); strings.Count(log, "admin action") != 2 || strings.Count(log, "admin action failed") != 1 {
		t.Errorf("the log has:\n%s", log)
	}
}

func TestEvents(t *testing.T) {
	c, api := start(t, 2)
	ctx, cancel := context.WithTimeout(t.Context(), nodetest.Patience)
	defer cancel()
	room, done := c.ChannelOwnedBy(1, "room"), errors.New("done")
	var got []string
	err := api.Watch(ctx, url.Values{"feeds": {"membership,channel_messages"}}, func(e adminv1.Event) error {
		got = append(got, e.Type)
		switch e.Type {
		case "subscribed":
			ann := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", room)
			_ = ann.Send(relay.Route{Channel: ann.Channel()}, relay.Message{Kind: relay.Object, Payload: []byte("{not JSON")})
			ann.Leave(ann.Channel())
		case "channel_message":
			got = append(got, e.Channel, e.Peer.Name, *e.Message.Text)
		case "left":
			return done
		}
		return nil
	})
	if diff := cmp.Diff([]string{"subscribed", "joined", "channel_message", room, "Ann", "{not JSON", "left"}, got); diff != "" || !errors.Is(err, done) {
		t.Error(err, diff)
	}
}

func BenchmarkChannelPage(b *testing.B) {
	for _, count := range []int{500, 50_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			c := nodetest.Start(b, 1, func(c *node.Config) { c.Limits = relay.Limits{} })
			var ann *hubtest.Client
			for i := range count {
				if i%100 == 0 {
					ann = hubtest.Named(b, c.Nodes[0].Hub(), "Ann")
				}
				check(b, ann.ForceJoin(b.Context(), fmt.Sprint("match-", i)))
			}
			api := adminv1.Client{BaseURL: "http://" + c.Addr(0, node.AdminListener)}
			for b.Loop() {
				_, err := api.Channels(b.Context(), url.Values{"limit": {"100"}, "sort": {"peers"}})
				check(b, err)
			}
		})
	}
}
