package relay_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestRoutes(t *testing.T) {
	hub := newHub(t, relay.Config{})
	ann, bob := pair(t, hub)
	cat := hubtest.New(t, hub, channel.Sockety)
	cat.Connect()
	cat.SetName(relay.NameRequest{Name: "Cat"})
	join(cat, "room")
	for _, test := range []struct {
		text  string
		route relay.Route
		want  reason.Code
	}{
		{"echo", relay.Route{Channel: ann.Channel(), Echo: true}, ""},
		{"ours", relay.Route{Channel: ann.Channel(), OwnProtocol: true}, ""},
		{"psst", relay.Route{Channel: ann.Channel(), To: relay.ToPeer, Peer: cat.ID()}, ""},
		{"lost", relay.Route{Channel: ann.Channel(), To: relay.ToPeer}, reason.UnknownPeer},
		{"lost", relay.Route{Channel: ann.Channel() + 1}, reason.UnknownChannel},
		{"blast", relay.Route{Channel: ann.Channel(), Blast: true}, ""},
	} {
		if got := ann.Send(test.route, hubtest.Texts(test.text)...); got.Code != test.want {
			t.Errorf("%+v: %q", test.route, got)
		}
	}
	ann.Expect("+Cat", "Ann: echo")
	bob.Expect("+Cat", "Ann: echo", "Ann: ours", "Ann: blast")
	cat.Expect("connected", "named Cat", "joined room [Ann* Bob Cat]", "Ann: echo", "Ann: psst", "Ann: blast")
}

func TestOnlyTheOversizedMessagesOfARunAreDropped(t *testing.T) {
	hub := newHub(t, relay.Config{Limits: relay.Limits{MaxMessageBytes: 5}})
	ann, bob := pair(t, hub)
	if why := ann.Say("too long", "12345", "too long", "ok"); why.Code != reason.MessageTooLarge {
		t.Errorf("got %q", why)
	}
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "u", Name: "room", MaxMessageBytes: 2}}))
	ann.Say("123", "12")
	bob.Expect("Ann: 12345", "Ann: ok", "Ann: 12")
}

func TestReliableExcessIsSlowedAndBlastsAreDropped(t *testing.T) {
	hub := newHub(t, relay.Config{})
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "u", Name: "room", MessagesPerSecond: 10}}))
	ann, bob := pair(t, hub)
	blast := relay.Route{Channel: ann.Channel(), Blast: true}
	if why := ann.Send(blast, make([]relay.Message, 25)...); why.Code != reason.RateLimited || bob.Unread() != 10 || !ann.Ready() {
		t.Fatalf("of 25 blasts %d arrive (%q), and the sender is ready: %v", bob.Unread(), why, ann.Ready())
	}
	ann.Say("1", "2", "3")
	if bob.Unread() != 13 || ann.Ready() {
		t.Fatalf("%d messages have arrived, and the sender is ready: %v", bob.Unread(), ann.Ready())
	}
	ticks := 0
	for ; ann.Unread() == 0 && ticks < 100; ticks++ {
		hub.Tick()
	}
	ann.Expect("resume")
	if ticks != 3 || !ann.Ready() {
		t.Errorf("the debt of three messages took %d ticks", ticks)
	}
	for range 100 {
		hub.Tick()
	}
	if got := ann.Allowance(ann.Channel()); got != 10 {
		t.Errorf("after a long rest the allowance is %d", got)
	}
}

func TestNeitherATopicNorABlastGetsRoundTheSizeLimit(t *testing.T) {
	ann, _ := pair(t, newHub(t, relay.Config{Limits: relay.Limits{MaxMessageBytes: 100 << 10}}))
	for blast, m := range map[bool]relay.Message{
		false: {HasTopic: true, Topic: string(make([]byte, 101<<10))}, true: {Payload: make([]byte, 65<<10)},
	} {
		if why := ann.Send(relay.Route{Channel: ann.Channel(), Blast: blast}, m); why.Code != reason.MessageTooLarge {
			t.Errorf("blast %v: %q", blast, why)
		}
	}
}

func TestNeitherRenamingNorRejoiningGetsRoundAChannelsRate(t *testing.T) {
	hub := newHub(t, relay.Config{})
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "u", Name: "room", MessagesPerSecond: 10}}))
	ann, _ := pair(t, hub)
	for i := range 5 {
		ann.SetName(relay.NameRequest{Name: fmt.Sprint(i)})
	}
	ann.Leave(ann.Channel())
	join(ann, "room")
	if got := ann.Allowance(ann.Channel()); got != 5 {
		t.Errorf("the allowance is %d", got)
	}
}

func TestTheByteRateSlowsASender(t *testing.T) {
	ann, _ := pair(t, newHub(t, relay.Config{Limits: relay.Limits{MaxByteRate: 10}}))
	ann.Say("1234567890")
	if !ann.Ready() {
		t.Error("a second's worth is too much")
	}
	ann.Say("1")
	if ann.Ready() {
		t.Error("more than a second's worth is not")
	}
}

// topics is a format that counts how often it is run.
type topics struct{ runs *int }

func (f topics) Append(dst []byte, d *relay.Delivery, m *relay.Message) []byte {
	*f.runs++
	return fmt.Appendf(dst, "%s/%d/%s;", d.Topic(m), m.Subchannel, m.Extra)
}

func TestADeliveryIsEncodedOncePerFormat(t *testing.T) {
	hub := newHub(t, relay.Config{})
	hub.SetCatalog(channel.NewCatalog(1, []channel.Rules{{UID: "u", Name: "room", Topics: []channel.Topic{{Name: "chat", Subchannel: 1}}}}))
	ann, bob := pair(t, hub)
	format := topics{new(int)}
	var got []string
	bob.OnDeliver = func(d *relay.Delivery) { got = append(got, string(d.Encode(format).All())) }
	ann.OnDeliver = func(d *relay.Delivery) { got = append(got, string(d.Encode(format).At(1))) }
	ann.Send(relay.Route{Channel: ann.Channel(), Echo: true},
		relay.Message{Subchannel: 1}, relay.Message{HasTopic: true, Topic: "chat", Extra: []byte("x")}, relay.Message{HasTopic: true})
	if want := []string{"chat/1/x;", "chat/1/;chat/1/x;/0/;"}; !slices.Equal(got, want) || *format.runs != 3 {
		t.Errorf("got %q from %d runs of the format", got, *format.runs)
	}
}

type sink struct{ bytes int }

func (sink) Append(dst []byte, _ *relay.Delivery, m *relay.Message) []byte {
	return append(dst, m.Payload...)
}
func (s *sink) Deliver(d *relay.Delivery) { s.bytes += len(d.Encode(sink{}).All()) }
func (*sink) Notify(relay.Event)          {}
func (*sink) Resume()                     {}
func (*sink) Disconnect(reason.Reason)    {}

func BenchmarkFanOut(b *testing.B) {
	for _, size := range []int{8, 200, 2000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			hub := newHub(b, relay.Config{})
			for i := range size - 1 {
				p := hub.NewPeer(new(sink), channel.Lacewing, netip.AddrPort{})
				p.Connect()
				p.SetName(relay.NameRequest{Name: fmt.Sprint(i)})
				p.Join(relay.JoinRequest{Name: "room"})
			}
			sender := hubtest.Seated(b, hub, "sender", "room")
			route, message := relay.Route{Channel: sender.Channel()}, relay.Message{Payload: make([]byte, 64)}
			b.ReportAllocs()
			for b.Loop() {
				sender.Send(route, message)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*(size-1)), "ns/delivery")
		})
	}
}
