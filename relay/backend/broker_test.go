package backend

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A pair is two nodes whose link a test can cut, break or stall.
type pair struct {
	handlers             [3]map[string]cluster.CallHandler
	cut, broken, stalled atomic.Bool
	calls                atomic.Int64
}

type end struct {
	*pair
	id cluster.NodeID
}

func (e end) ID() cluster.NodeID                         { return e.id }
func (e end) Name() string                               { return e.id.String() }
func (e end) Reaches(to cluster.NodeID) bool             { return to == e.id || !e.cut.Load() }
func (e end) HandleCall(s string, h cluster.CallHandler) { e.handlers[e.id][s] = h }

func (e end) Members() []cluster.Member {
	all := []cluster.Member{{ID: 1, Name: "one", State: cluster.Active}, {ID: 2, Name: "two", State: cluster.Active}}
	return slices.DeleteFunc(all, func(m cluster.Member) bool { return !e.Reaches(m.ID) })
}

func (e end) Call(ctx context.Context, to cluster.NodeID, service string, request []byte) ([]byte, error) {
	e.calls.Add(1)
	for to != e.id && e.stalled.Load() && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	if to != e.id && (e.cut.Load() || e.broken.Load()) {
		return nil, cluster.ErrUnreachable
	}
	return e.handlers[to][service](ctx, e.id, request)
}

func (e end) CallAll(ctx context.Context, service string, request []byte) (answers []cluster.Answer) {
	for _, m := range e.Members() {
		body, err := e.Call(ctx, m.ID, service, request)
		answers = append(answers, cluster.Answer{Member: m, Body: body, Err: err})
	}
	return answers
}

func newPair(ctx context.Context) (link *pair, one, two *Broker) {
	link = &pair{handlers: [3]map[string]cluster.CallHandler{1: {}, 2: {}}}
	one, two = NewBroker(end{link, 1}, Config{}), NewBroker(end{link, 2}, Config{MaxBacklogBytes: 10_000})
	go one.Run(ctx)
	go two.Run(ctx)
	return link, one, two
}

func tell(b *Broker, text string) {
	b.ServerMessages(relay.PeerInfo{Key: 1}, false, []relay.Message{{Payload: []byte(text)}})
}

// heard returns what comes within ten seconds.
func heard(s *Subscription) string {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	var lines []string
	for event, err := s.Next(ctx); err == nil; event, err = s.Next(ctx) {
		lines = append(lines, event.GetMissed().GetCause()+strings.TrimSpace(event.GetServerMessage().GetMessage().GetText()))
	}
	return strings.Join(lines, "; ")
}

func TestNoLossBetweenNodesGoesUntold(t *testing.T) {
	for name, test := range map[string]struct {
		fault func(link *pair, origin *Broker)
		want  string
	}{
		"a call fails": {func(link *pair, origin *Broker) {
			link.broken.Store(true)
			tell(origin, "lost")
			time.Sleep(time.Second)
			link.broken.Store(false)
		}, "events were lost between two nodes"},
		"the link is too slow": {func(link *pair, origin *Broker) {
			link.stalled.Store(true)
			for _, text := range []string{"under way", "queued", "lost"} {
				tell(origin, text+strings.Repeat(" ", 6000))
				time.Sleep(time.Second)
			}
			link.stalled.Store(false)
		}, "under way; queued; events were lost between two nodes"},
		"a partition heals": {func(link *pair, origin *Broker) {
			link.cut.Store(true)
			time.Sleep(time.Second)
			tell(origin, "lost")
			link.cut.Store(false)
		}, "node two is out of reach; node two did not know of this subscription for a while"},
		"a node drains": {func(link *pair, origin *Broker) {
			tell(origin, "last")
			origin.Drain(context.Background())
			link.cut.Store(true)
		}, "last"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				link, one, two := newPair(t.Context())
				s, err := one.Subscribe(t.Context(), &backendv1.SubscribeRequest{})
				if err != nil || heard(s) != "" {
					t.Fatal("no quiet start:", err)
				}
				result := make(chan string)
				go func() { result <- heard(s) }()
				test.fault(link, two)
				if got := <-result; got != test.want {
					t.Errorf("got %q, want %q", got, test.want)
				}
				tell(two, "after")
				if !link.cut.Load() && heard(s) != "after" {
					t.Error("the stream does not go on")
				}
			})
		})
	}
}

func TestSubscriptionsAreBounded(t *testing.T) {
	_, one, _ := newPair(t.Context())
	var err error
	for range maxAttached + 1 {
		if err != nil {
			t.Fatal(err)
		}
		_, err = one.Subscribe(t.Context(), &backendv1.SubscribeRequest{})
	}
	if why, _ := errors.AsType[reason.Reason](err); why.Code != reason.TooManyRequests {
		t.Errorf("got %v", err)
	}
}

func TestWithoutSubscribersNothingIsSpent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		link, one, _ := newPair(t.Context())
		d := &relay.Delivery{Messages: []relay.Message{{Payload: []byte("x")}}}
		allocations := testing.AllocsPerRun(1000, func() { one.ChannelMessages(relay.ChannelName{Key: "room"}, d, nil) })
		time.Sleep(time.Minute)
		if allocations != 0 || link.calls.Load() != 0 {
			t.Errorf("%v allocations a message, and %d calls in a minute", allocations, link.calls.Load())
		}
	})
}

func BenchmarkObserver(b *testing.B) {
	d := &relay.Delivery{Messages: []relay.Message{{Payload: make([]byte, 64)}}}
	for _, prefix := range []string{"nobody", "other", "room"} {
		b.Run("subscribed="+prefix, func(b *testing.B) {
			_, one, _ := newPair(b.Context())
			s := new(Subscription)
			if prefix != "nobody" {
				s, _ = one.Subscribe(b.Context(), &backendv1.SubscribeRequest{Feeds: []backendv1.Feed{backendv1.Feed_FEED_CHANNEL_MESSAGES}, ChannelPrefix: prefix})
			}
			for b.Loop() {
				one.ChannelMessages(relay.ChannelName{Key: "room"}, d, nil)
				if prefix == "room" {
					_, _ = s.pop()
				}
			}
		})
	}
}
