package backend_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/testing/protocmp"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestEventsOfAnotherNode(t *testing.T) {
	c := start(t, 2)
	room := c.ChannelOwnedBy(1, "Room")
	usual := subscribe(t, c.Nodes[0], feeds())
	traffic := subscribe(t, c.Nodes[0], &backendv1.SubscribeRequest{Feeds: []backendv1.Feed{backendv1.Feed_FEED_CHANNEL_MESSAGES}, ChannelPrefix: "ＲＯＯ"})

	ann, bob := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", room), hubtest.Seated(t, c.Nodes[1].Hub(), "Bob", room)
	_ = ann.Say("to all")
	_ = ann.Send(relay.Route{To: relay.ToPeer, Channel: ann.Channel(), Peer: bob.ID()}, hubtest.Texts("psst")...)
	tellServer(ann, "one", "two")
	bob.Close(reason.IdleTimeout.Because("idle"))
	usual.expect("node-2 connected", room+" +Ann", "node-2 connected", room+" +Bob",
		"Ann tells one", "Ann tells two", room+" -Bob idle_timeout", "Bob disconnected idle_timeout")

	_ = hubtest.Seated(t, c.Nodes[1].Hub(), "Cy", c.ChannelOwnedBy(1, "hall")).Say("elsewhere")
	_ = ann.Send(relay.Route{Channel: ann.Channel(), Blast: true}, hubtest.Texts("blast")...)
	traffic.expect(room+" Ann> to all", room+" Ann>Bob psst", room+" Ann> blast")
}

func TestWhatClientsSendArrivesWhateverItsBytes(t *testing.T) {
	c := start(t, 2)
	s := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_SERVER_MESSAGES))
	rene := hubtest.Named(t, c.Nodes[1].Hub(), "Ren\xe9")
	for _, test := range []struct {
		sent relay.Message
		want *backendv1.Message
	}{
		{relay.Message{Subchannel: 7, Payload: []byte("caf\xe9")}, &backendv1.Message{Subchannel: 7, Topic: "7", Payload: &backendv1.Message_Text{Text: "café"}}},
		{relay.Message{Kind: relay.Number, Payload: []byte{255, 255, 255, 255}}, &backendv1.Message{Topic: "0", Payload: &backendv1.Message_Number{Number: -1}}},
		{relay.Message{Kind: relay.Number, Payload: []byte{1}}, &backendv1.Message{Topic: "0", Payload: &backendv1.Message_Binary{Binary: []byte{1}}}},
		{relay.Message{Kind: relay.Object, HasTopic: true, Topic: "\xff", Payload: []byte("{}")}, &backendv1.Message{Topic: "ÿ", Payload: &backendv1.Message_Object{Object: "{}"}}},
	} {
		_ = rene.Send(relay.Route{To: relay.ToServer}, test.sent)
		clear(test.sent.Payload) // the hub reuses its buffers
		got := s.next().GetServerMessage()
		if diff := cmp.Diff(test.want, got.GetMessage(), protocmp.Transform()); diff != "" || got.GetPeer().GetName() != "René" {
			t.Errorf("from %q:\n%s", got.GetPeer().GetName(), diff)
		}
	}
}

func TestServerMessageWithoutListenerIsCounted(t *testing.T) {
	c := start(t, 1)
	ann := hubtest.Named(t, c.Nodes[0].Hub(), "Ann")
	s := subscribe(t, c.Nodes[0], feeds())
	tellServer(ann, "heard")
	_, err := dial(t, c.Nodes[0]).Unsubscribe(patient(t), &backendv1.UnsubscribeRequest{Subscription: s.id})
	check(t, err)
	tellServer(ann, "unheard")
	s.expect("Ann tells heard")
	if _, err := s.stream.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ends with %v", err)
	}
	if got := c.Metric("bobbin_drops_total", "no_listener"); got != 1 {
		t.Errorf("counted %v drops, want 1", got)
	}
}

func TestNewNodeKnowsTheSubscribersFromItsFirstEvent(t *testing.T) {
	c := start(t, 2)
	s := subscribe(t, c.Nodes[0], feeds())
	late := c.Launch(func(c *node.Config) { c.Backend.Listen = "" })
	<-late.Ready()
	tellServer(hubtest.Named(t, late.Hub(), "Ann"), "hello")
	s.expect("node-3 connected", "Ann tells hello")
}

func TestCrashOfANodeIsReported(t *testing.T) {
	c := start(t, 2)
	s := subscribe(t, c.Nodes[0], feeds())
	c.Crash(1)
	s.expect("missed node node-2 is out of reach")
	hubtest.Named(t, c.Nodes[0].Hub(), "Ann")
	s.expect("node-1 connected")
}

func TestSlowBackendIsCutOffAndSlowsNobody(t *testing.T) {
	c := start(t, 1, func(c *node.Config) { c.Backend.MaxBacklogBytes = 1 << 20 })
	smallWindow := []grpc.DialOption{grpc.WithStaticStreamWindowSize(64 << 10), grpc.WithStaticConnWindowSize(64 << 10)}
	slow := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_CHANNEL_MESSAGES), smallWindow...)
	quick := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_CHANNEL_MESSAGES))
	ann, bob := hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", "room"), hubtest.Seated(t, c.Nodes[0].Hub(), "Bob", "room")
	const count = 64
	text := strings.Repeat("x", 64<<10)
	for range count {
		_ = ann.Say(text)
		bob.Expect("Ann: " + text)
		quick.expect("room Ann> " + text)
	}
	received := 0
	_, err := slow.stream.Recv()
	for ; err == nil; _, err = slow.stream.Recv() {
		received++
	}
	if status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "missed events") || received >= count {
		t.Errorf("after %d events: %v", received, err)
	}
	if got := c.Metric("bobbin_backend_cutoffs_total"); got != 1 {
		t.Errorf("counted %v cut-offs, want 1", got)
	}
	nodetest.Eventually(t, "its place is free", func() bool { return c.Metric("bobbin_backend_subscriptions") == 1 })
}
