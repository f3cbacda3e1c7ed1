package backend_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/relay"
)

func text(s string) *backendv1.Message {
	return &backendv1.Message{Payload: &backendv1.Message_Text{Text: s}}
}

func toPeer(key string, m *backendv1.Message) *backendv1.SendRequest {
	return &backendv1.SendRequest{To: &backendv1.SendRequest_Peer{Peer: key}, Message: m}
}

func toChannel(name string, m *backendv1.Message) *backendv1.SendRequest {
	return &backendv1.SendRequest{To: &backendv1.SendRequest_Channel{Channel: name}, Message: m}
}

func errorOf[T any](_ T, err error) error { return err }

func TestActionsOnAPeerOfAnotherNode(t *testing.T) {
	c := start(t, 3, func(c *node.Config) { c.RequireToken = true })
	api := dial(t, c.Nodes[0])
	ctx := patient(t)
	room := c.ChannelOwnedBy(2, "room")
	ann := hubtest.Named(t, c.Nodes[1].Hub(), "Ann")
	deliveries := make(chan string, 8)
	ann.OnDeliver = func(d *relay.Delivery) {
		deliveries <- fmt.Sprintf("%q kind %d on %d blast %t", d.Channel.Name, d.Messages[0].Kind, d.Messages[0].Subchannel, d.Blast)
	}
	join := func() {
		check(t, errorOf(api.Join(ctx, &backendv1.JoinRequest{Channel: room, Peer: keyOf(ann)})))
		ann.Expect("joined " + room + " [Ann*]")
	}
	join()

	for _, test := range []struct {
		request       *backendv1.SendRequest
		line, details string
	}{
		{toPeer(keyOf(ann), text("hi")), "hi", `"" kind 0 on 0 blast false`},
		{toPeer(keyOf(ann), &backendv1.Message{Blast: true, Topic: "9", Payload: &backendv1.Message_Number{Number: 65}}), "A\x00\x00\x00", `"" kind 1 on 9 blast true`},
		{toChannel(strings.ToUpper(room), &backendv1.Message{Payload: &backendv1.Message_Object{Object: "[1]"}}), "[1]", `"` + room + `" kind 16 on 0 blast false`},
		{toChannel(room, &backendv1.Message{Blast: true, Subchannel: 255, Payload: &backendv1.Message_Binary{Binary: []byte{255}}}), "\xff", `"` + room + `" kind 2 on 255 blast true`},
	} {
		check(t, errorOf(api.Send(ctx, test.request)))
		ann.Expect("server: " + test.line)
		if <-deliveries != test.details {
			t.Errorf("%v did not arrive as %s", test.request, test.details)
		}
	}

	check(t, errorOf(api.Kick(ctx, &backendv1.KickRequest{Channel: room, Peer: keyOf(ann)})))
	ann.Expect("left " + room + ": kicked")
	join()
	check(t, errorOf(api.CloseChannel(ctx, &backendv1.CloseChannelRequest{Channel: room})))
	ann.Expect("left " + room + ": channel_closed")
	check(t, errorOf(api.Disconnect(ctx, &backendv1.DisconnectRequest{Peer: keyOf(ann), Reason: "cheating"})))
	ann.Expect("disconnect evicted")
}

func TestListsArePaged(t *testing.T) {
	c := start(t, 2)
	api, ctx := dial(t, c.Nodes[0]), patient(t)
	for i, room := range []string{"Match-b", "lobby", "match-a", "match-c", "match-c"} {
		hubtest.Seated(t, c.Nodes[i%2].Hub(), fmt.Sprint("player", i), room)
	}
	var pages []string
	for request := (&backendv1.ListChannelsRequest{Prefix: "MATCH", PageSize: 2}); len(pages) == 0 || request.GetPageToken() != ""; {
		page, err := api.ListChannels(ctx, request)
		check(t, err)
		var names []string
		for _, channel := range page.GetChannels() {
			names = append(names, fmt.Sprint(channel.GetName(), ":", channel.GetPeers()))
		}
		pages, request.PageToken = append(pages, strings.Join(names, " ")), page.GetNextPageToken()
	}
	if want := []string{"match-a:1 Match-b:1", "match-c:2"}; !slices.Equal(pages, want) {
		t.Errorf("got %q, want %q", pages, want)
	}

	first, err := api.ListPeers(ctx, &backendv1.ListPeersRequest{Channel: "Match-C", PageSize: 1})
	check(t, err)
	second, err := api.ListPeers(ctx, &backendv1.ListPeersRequest{Channel: "Match-C", PageToken: first.GetNextPageToken()})
	check(t, err)
	var peers []string
	for _, p := range append(first.GetPeers(), second.GetPeers()...) {
		peers = append(peers, fmt.Sprintln(p.GetName(), p.GetNode(), p.GetMaster(), p.GetChannels()))
	}
	slices.Sort(peers)
	if !slices.Equal(peers, []string{"player3 node-2 true [match-c]\n", "player4 node-1 false [match-c]\n"}) {
		t.Errorf("got %q", peers)
	}
}

func TestBadCalls(t *testing.T) {
	c := start(t, 2, func(c *node.Config) { c.Limits.MaxMessageBytes = 100 })
	api, ctx := dial(t, c.Nodes[0]), patient(t)
	ann := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", "room")
	send := func(r *backendv1.SendRequest) error { return errorOf(api.Send(ctx, r)) }
	subscribe := func(r *backendv1.SubscribeRequest) error {
		stream, err := api.Subscribe(ctx, r)
		check(t, err)
		return errorOf(stream.Recv())
	}
	for name, test := range map[string]struct {
		err    error
		code   codes.Code
		reason string
	}{
		"no recipient":     {send(&backendv1.SendRequest{Message: text("x")}), codes.InvalidArgument, "invalid_request"},
		"no message":       {send(toChannel("room", nil)), codes.InvalidArgument, "invalid_request"},
		"bad JSON":         {send(toChannel("room", &backendv1.Message{Payload: &backendv1.Message_Object{Object: "{"}})), codes.InvalidArgument, "invalid_request"},
		"subchannel 256":   {send(toChannel("room", &backendv1.Message{Subchannel: 256, Payload: text("").GetPayload()})), codes.InvalidArgument, "invalid_request"},
		"a forged notice":  {send(toPeer(keyOf(ann), &backendv1.Message{Topic: "255", Payload: text("").GetPayload()})), codes.InvalidArgument, "invalid_request"},
		"too large":        {send(toChannel("room", text(strings.Repeat("x", 101)))), codes.ResourceExhausted, "message_too_large"},
		"empty channel":    {send(toChannel("void", text("x"))), codes.NotFound, "unknown_channel"},
		"a name for a key": {send(toPeer("Ann", text("x"))), codes.InvalidArgument, "invalid_request"},
		"no such peer":     {send(toPeer(keyOf(ann)[:8]+"00000000", text("x"))), codes.NotFound, "unknown_peer"},
		"no such node":     {send(toPeer("0000000000000001", text("x"))), codes.NotFound, "unknown_peer"},
		"joined already":   {errorOf(api.Join(ctx, &backendv1.JoinRequest{Channel: "ROOM", Peer: keyOf(ann)})), codes.FailedPrecondition, "already_joined"},
		"no channel name":  {errorOf(api.CloseChannel(ctx, &backendv1.CloseChannelRequest{})), codes.InvalidArgument, "invalid_name"},
		"bad page token":   {errorOf(api.ListPeers(ctx, &backendv1.ListPeersRequest{PageToken: "?"})), codes.InvalidArgument, "invalid_request"},
		"negative page":    {errorOf(api.ListChannels(ctx, &backendv1.ListChannelsRequest{PageSize: -1})), codes.InvalidArgument, "invalid_request"},
		"unknown feed":     {subscribe(feeds(-1)), codes.InvalidArgument, "invalid_request"},
		"long group":       {subscribe(&backendv1.SubscribeRequest{Group: strings.Repeat("g", 256)}), codes.InvalidArgument, "invalid_request"},
		"no subscription":  {errorOf(api.Unsubscribe(ctx, &backendv1.UnsubscribeRequest{Subscription: keyOf(ann)[:8] + "-7"})), codes.NotFound, ""},
	} {
		var got string
		for _, detail := range status.Convert(test.err).Details() {
			got = detail.(*errdetails.ErrorInfo).GetReason()
		}
		if status.Code(test.err) != test.code || got != test.reason {
			t.Errorf("%s: got %v with reason %q, want %v with %q", name, test.err, got, test.code, test.reason)
		}
	}
	check(t, send(toChannel("room", text("still here"))))
	ann.Expect("server: still here")
}
