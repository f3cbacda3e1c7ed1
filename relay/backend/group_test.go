package backend_test

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A group has one backend on each node, and writes down who heard what.
type group struct {
	t       *testing.T
	members []*subscriber
	ends    []chan error

	mu      sync.Mutex
	events  map[string][]string     // by subject
	hearers map[string]map[int]bool // by subject
	count   int
}

func newGroup(t *testing.T, c *nodetest.Cluster, request *backendv1.SubscribeRequest) *group {
	g := &group{t: t, events: map[string][]string{}, hearers: map[string]map[int]bool{}}
	request.Group = "referees"
	for i, n := range c.Nodes {
		s, end := subscribe(t, n, request), make(chan error, 1)
		g.members, g.ends = append(g.members, s), append(g.ends, end)
		go func() { end <- g.listen(i, s) }()
	}
	return g
}

func (g *group) listen(member int, s *subscriber) error {
	for {
		response, err := s.stream.Recv()
		if err != nil {
			return err
		}
		subject, what := describe(response.GetEvent())
		g.mu.Lock()
		if g.hearers[subject] == nil {
			g.hearers[subject] = map[int]bool{}
		}
		g.events[subject], g.hearers[subject][member] = append(g.events[subject], what), true
		g.count++
		g.mu.Unlock()
	}
}

// take waits for the given number of events, and returns all that have come since it was last called.
func (g *group) take(count int) (events map[string][]string, hearers map[string]map[int]bool) {
	g.t.Helper()
	nodetest.Eventually(g.t, fmt.Sprint(count, " events have come"), func() bool {
		g.mu.Lock()
		defer g.mu.Unlock()
		return g.count >= count
	})
	g.mu.Lock()
	defer g.mu.Unlock()
	events, hearers = g.events, g.hearers
	g.events = map[string][]string{}
	g.hearers = map[string]map[int]bool{}
	g.count = 0
	return events, hearers
}

// expect also returns the one member that heard each subject.
func (g *group) expect(want map[string][]string) map[string]int {
	g.t.Helper()
	events, hearers := g.take(len(slices.Concat(slices.Collect(maps.Values(want))...)))
	if diff := cmp.Diff(want, events); diff != "" {
		g.t.Fatal(diff)
	}
	shares := map[string]int{}
	for subject, members := range hearers {
		if len(members) != 1 {
			g.t.Fatalf("%s went to %v", subject, members)
		}
		for member := range members {
			shares[subject] = member
		}
	}
	return shares
}

func distinct(shares map[string]int) []int { return slices.Compact(slices.Sorted(maps.Values(shares))) }

func TestGroupSharesEachEventExactlyOnce(t *testing.T) {
	c := start(t, 3)
	g := newGroup(t, c, feeds(backendv1.Feed_FEED_MEMBERSHIP, backendv1.Feed_FEED_SERVER_MESSAGES, backendv1.Feed_FEED_CHANNEL_MESSAGES))
	players, want := map[string]*hubtest.Client{}, map[string][]string{}
	for i := range 100 {
		room, name := fmt.Sprint("room", i), fmt.Sprint("player", i)
		players[room], want[room] = hubtest.Seated(t, c.Nodes[i%3].Hub(), name, room), []string{"+" + name}
	}
	play := func() {
		for turn := range 5 {
			for room, p := range players {
				text := strconv.Itoa(turn)
				_ = p.Say(text)
				tellServer(p, text)
				want[room], want[p.Name()] = append(want[room], p.Name()+"> "+text), append(want[p.Name()], "tells "+text)
			}
		}
	}
	play()
	before := g.expect(want)
	if got := distinct(before); len(got) != 3 {
		t.Fatalf("only members %v have a share", got)
	}

	g.members[0].hangUp()
	nodetest.Eventually(t, "the nodes have heard", func() bool { return c.Metric("bobbin_backend_subscriptions") == 2 })
	clear(want)
	play()
	for room, p := range players {
		p.Close(reason.ClientClosed.Because("bye"))
		want[room] = append(want[room], "-"+p.Name()+" client_closed")
	}
	after := g.expect(want)
	for subject, member := range before {
		if now := after[subject]; now == 0 || member != 0 && now != member {
			t.Errorf("%s went from member %d to %d", subject, member, now)
		}
	}
	if lost := c.Metric("bobbin_backend_events_lost_total"); lost != 0 {
		t.Errorf("%v events were lost", lost)
	}
}

func TestMemberLeavesUnderLoadWithoutLoss(t *testing.T) {
	for name, leave := range map[string]func(*testing.T, *nodetest.Cluster, *group){
		"it unsubscribes": func(t *testing.T, c *nodetest.Cluster, g *group) {
			_, err := dial(t, c.Nodes[1]).Unsubscribe(patient(t), &backendv1.UnsubscribeRequest{Subscription: g.members[0].id})
			check(t, err)
			if err := <-g.ends[0]; !errors.Is(err, io.EOF) {
				t.Errorf("the stream ends with %v", err)
			}
		},
		"its node drains": func(t *testing.T, c *nodetest.Cluster, g *group) {
			c.Drain(0)
			if err := <-g.ends[0]; status.Code(err) != codes.Unavailable || status.Convert(err).Message() != "this node is shutting down; connect to another" {
				t.Errorf("the stream ends with %v", err)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 3)
			g := newGroup(t, c, feeds(backendv1.Feed_FEED_SERVER_MESSAGES))
			stop := chatter(t, c.Nodes[1], c.Nodes[2])
			leave(t, c, g)
			want, count := stop()
			events, _ := g.take(count)
			for _, heard := range events { // two members' streams have no order between them
				slices.Sort(heard)
			}
			if diff := cmp.Diff(want, events); diff != "" {
				t.Error(diff)
			}
		})
	}
}

// chatter has players send to the server until it is stopped, and then returns what they sent.
func chatter(t *testing.T, nodes ...*node.Node) (stop func() (map[string][]string, int)) {
	var players []*hubtest.Client
	for i := range 30 {
		players = append(players, hubtest.Named(t, nodes[i%len(nodes)].Hub(), fmt.Sprint("player", i)))
	}
	sent := map[string][]string{}
	count := 0
	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for ; count < 20_000; count++ {
			p, text := players[count%len(players)], fmt.Sprintf("%06d", count)
			select {
			case <-stopping:
				return
			case <-time.After(100 * time.Microsecond):
			}
			tellServer(p, text)
			sent[p.Name()] = append(sent[p.Name()], "tells "+text)
		}
	}()
	nodetest.Eventually(t, "messages flow", func() bool { return nodetest.Metric(t, nodes[0].Metrics(), "bobbin_backend_events_total") > 0 })
	return func() (map[string][]string, int) {
		close(stopping)
		<-stopped
		return sent, count
	}
}

func TestDrainingNodeSendsItsLastEvents(t *testing.T) {
	c := start(t, 2, func(c *node.Config) { c.DrainTimeout = time.Millisecond })
	s := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_CONNECTIONS))
	for range 10 {
		hubtest.Named(t, c.Nodes[1].Hub(), "Ann")
		s.expect("node-2 connected")
	}
	c.Drain(1)
	s.expect(slices.Repeat([]string{"Ann disconnected draining"}, 10)...)
}
