package backend_test

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func wantRefusal(t *testing.T, err error, code codes.Code, why reason.Code, cause string) {
	t.Helper()
	s, given := status.Convert(err), ""
	for _, detail := range s.Details() {
		given = detail.(*errdetails.ErrorInfo).GetReason()
	}
	if s.Code() != code || given != string(why) || !strings.Contains(s.Message(), cause) {
		t.Errorf("got %v with the reason %q, want %v with %q because of %q", err, given, code, why, cause)
	}
}

func TestABackendRunsAChannel(t *testing.T) {
	c := start(t, 3)
	ctx, name := patient(t), c.ChannelOwnedBy(2, "final")
	channels := backendv1.NewChannelServiceClient(connect(t, c.Nodes[0]))
	events := subscribe(t, c.Nodes[1], feeds(backendv1.Feed_FEED_CHANNEL_STATE))
	byDefault := subscribe(t, c.Nodes[0], &backendv1.SubscribeRequest{})
	const properties = `{"__proto__":"<b>","seed":76561197960287931}`
	rules := &backendv1.ChannelRules{MaxPeers: 2, Master: "oldest", Writers: "backend", Listed: []string{"seed"}, Hidden: true}
	check(t, errorOf(channels.CreateChannel(ctx, &backendv1.CreateChannelRequest{
		Channel: name, WaitSeconds: 600, Rules: rules, Properties: properties, Locked: true,
	})))
	nodetest.Eventually(t, "the waiting channel is listed", func() bool {
		page, err := dial(t, c.Nodes[1]).ListChannels(ctx, &backendv1.ListChannelsRequest{})
		check(t, err)
		want := &backendv1.Channel{Key: name, Name: name, Owner: "node-3", Hidden: true, MaxPeers: 2, Locked: true}
		return len(page.GetChannels()) == 1 && proto.Equal(page.GetChannels()[0], want)
	})

	check(t, errorOf(channels.SetLocked(ctx, &backendv1.SetLockedRequest{Channel: name})))
	ann, bob := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", name), hubtest.Seated(t, c.Nodes[2].Hub(), "Bob", name)
	late := hubtest.Named(t, c.Nodes[0].Hub(), "Cy")
	late.Join(relay.JoinRequest{Name: name})
	if answer := late.Next(); !strings.Contains(answer, string(reason.ChannelFull)) {
		t.Errorf("a third player gets %q", answer)
	}
	write := &backendv1.SetPropertiesRequest{Channel: name, Changes: `{"round":1}`, Expect: `{"round":null}`}
	check(t, errorOf(channels.SetProperties(ctx, write)))
	wantRefusal(t, errorOf(channels.SetProperties(ctx, write)), codes.FailedPrecondition, reason.Conflict, "round")
	check(t, errorOf(channels.SetProperties(ctx, &backendv1.SetPropertiesRequest{Channel: name, Peer: keyOf(ann), Changes: `{"team":"red"}`})))
	check(t, errorOf(channels.SetMaster(ctx, &backendv1.SetMasterRequest{Channel: name, Peer: keyOf(bob)})))

	got, err := backendv1.NewChannelServiceClient(connect(t, c.Nodes[1])).GetChannel(ctx, &backendv1.GetChannelRequest{Channel: strings.ToUpper(name)})
	check(t, err)
	want := &backendv1.GetChannelResponse{
		Channel: name, WaitSeconds: 600, Rules: rules, Properties: `{"__proto__":"<b>","round":1,"seed":76561197960287931}`,
		Members: []*backendv1.Member{
			{Peer: &backendv1.Peer{Key: keyOf(ann), Id: uint32(ann.ID()), Name: "Ann", Protocol: "lacewing"}, Properties: `{"team":"red"}`},
			{Peer: &backendv1.Peer{Key: keyOf(bob), Id: uint32(bob.ID()), Name: "Bob", Protocol: "lacewing", Master: true}, Properties: "{}"},
		},
	}
	if !proto.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}

	bob.SetOwnProperties(bob.Channel(), 1, relay.PropertyWrite{Changes: map[string]string{"ready": "true"}})
	events.expect(name+" locked false", name+` >: {"round":1}`, name+` >Ann: {"team":"red"}`, name+" master Bob", name+` Bob>Bob: {"ready":true}`)

	// An older backend has the default feeds. The channel's events keep their order, so none can follow this leave.
	check(t, errorOf(dial(t, c.Nodes[0]).Kick(ctx, &backendv1.KickRequest{Channel: name, Peer: keyOf(ann)})))
	for e := byDefault.next(); e.GetLeft() == nil; e = byDefault.next() {
		if e.GetConnected() == nil && e.GetJoined() == nil {
			t.Errorf("the default feeds have %v", e)
		}
	}
}

func TestBadChannelCallsNameTheCauseAndChangeNothing(t *testing.T) {
	// The limit on messages must not keep a backend from writing properties.
	c := start(t, 1, func(c *node.Config) { c.Limits.MaxMessageBytes = 1024 })
	ctx, channels := patient(t), backendv1.NewChannelServiceClient(connect(t, c.Nodes[0]))
	create := func(name string, wait uint32, rules *backendv1.ChannelRules, properties string) error {
		return errorOf(channels.CreateChannel(ctx, &backendv1.CreateChannelRequest{Channel: name, WaitSeconds: wait, Rules: rules, Properties: properties}))
	}
	set := func(name, peer, changes, expect string) error {
		return errorOf(channels.SetProperties(ctx, &backendv1.SetPropertiesRequest{Channel: name, Peer: peer, Changes: changes, Expect: expect}))
	}
	large := fmt.Sprintf(`{"a":%q}`, strings.Repeat("x", 60_000))
	check(t, create("room", 600, nil, large))
	check(t, set("room", "", large, large))

	for cause, err := range map[string]error{
		"1 to 86400 seconds":     create("new", 0, nil, ""),
		"master must be":         create("new", 1, &backendv1.ChannelRules{Master: "king"}, ""),
		"writers must be":        create("new", 1, &backendv1.ChannelRules{Writers: "all"}, ""),
		"must be a JSON object":  create("new", 1, nil, "[]"),
		"changes are missing":    set("room", "", "", ""),
		"expect: the properties": set("room", "", `{"b":1}`, "{"),
		"nested more than":       set("room", "", `{"b":`+strings.Repeat("[", 33)+strings.Repeat("]", 33)+"}", ""),
		"given by its key":       set("room", "Ann", `{"b":1}`, ""),
	} {
		wantRefusal(t, err, codes.InvalidArgument, reason.InvalidRequest, cause)
	}
	wantRefusal(t, create("ROOM", 1, nil, ""), codes.FailedPrecondition, reason.ChannelExists, "exists")
	wantRefusal(t, set("room", "", strings.Replace(large, "a", "b", 1), ""), codes.FailedPrecondition, reason.PropertiesFull, "the limit is")
	wantRefusal(t, set("room", "0000000000000000", `{"b":1}`, ""), codes.NotFound, reason.UnknownPeer, "")
	wantRefusal(t, set("new", "", `{"b":1}`, ""), codes.NotFound, reason.UnknownChannel, "")
	wantRefusal(t, errorOf(channels.GetChannel(ctx, &backendv1.GetChannelRequest{Channel: "new"})), codes.NotFound, reason.UnknownChannel, "")

	room, err := channels.GetChannel(ctx, &backendv1.GetChannelRequest{Channel: "room"})
	check(t, err)
	if room.GetProperties() != large {
		t.Errorf("the properties have changed to %.100s", room.GetProperties())
	}
}

func TestChannelCallsNeedTheToken(t *testing.T) {
	token := nodetest.SecretFile(t)
	c := start(t, 1, func(c *node.Config) { c.Backend.TokenFile = token })
	_, err := backendv1.NewChannelServiceClient(connect(t, c.Nodes[0])).GetChannel(patient(t), &backendv1.GetChannelRequest{Channel: "room"})
	wantRefusal(t, err, codes.Unauthenticated, "", "")
}
