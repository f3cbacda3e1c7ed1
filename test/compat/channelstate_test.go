//go:build compat

package compat

import (
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestChannelCallsInAMixedCluster(t *testing.T) {
	t.Parallel()
	const onRelease, onToday = 0, 1
	cluster := nodetest.StartProcesses(t, 0, "--backend-listen=127.0.0.1:0")
	cluster.AddProgram(released.bobbin())
	cluster.AddProgram(today.bobbin())
	ctx := clienttest.Context(t)
	connect := func(index int) *grpc.ClientConn {
		conn, err := grpc.NewClient(cluster.Addr(index, node.BackendListener), grpc.WithTransportCredentials(insecure.NewCredentials()))
		check(t, err)
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	subscribe := func(index int, feeds ...backendv1.Feed) (backendv1.BackendService_SubscribeClient, error) {
		events, err := backendv1.NewBackendServiceClient(connect(index)).Subscribe(ctx, &backendv1.SubscribeRequest{Feeds: feeds})
		check(t, err)
		_, err = events.Recv()
		return events, err
	}
	if _, err := subscribe(onRelease, backendv1.Feed_FEED_CHANNEL_STATE); status.Code(err) != codes.InvalidArgument {
		t.Errorf("the release answers the new feed with %v", err)
	}
	_, err := subscribe(onToday, backendv1.Feed_FEED_CHANNEL_STATE)
	check(t, err)
	older, err := subscribe(onRelease)
	check(t, err)
	_, room := clienttest.Join(t, cluster.Addr(onToday, node.GameListener), "Ann", "room")

	channels := backendv1.NewChannelServiceClient(connect(onToday))
	_, created := channels.CreateChannel(ctx, &backendv1.CreateChannelRequest{Channel: "new", WaitSeconds: 60})
	_, set := channels.SetProperties(ctx, &backendv1.SetPropertiesRequest{Channel: "room", Changes: `{"a":1}`})
	_, locked := channels.SetLocked(ctx, &backendv1.SetLockedRequest{Channel: "room", Locked: true})
	for _, err := range []error{created, set, locked} {
		s := status.Convert(err)
		if s.Code() != codes.Unavailable || len(s.Details()) != 1 || s.Details()[0].(*errdetails.ErrorInfo).GetReason() != "upgrading" {
			t.Errorf("got %v, want a refusal for the upgrade", err)
		}
	}
	read := &backendv1.GetChannelRequest{Channel: "room"}
	if state, err := channels.GetChannel(ctx, read); len(state.GetMembers()) != 1 || state.GetLocked() {
		t.Errorf("the channel reads as %v, %v", state, err)
	}
	if _, err := backendv1.NewChannelServiceClient(connect(onRelease)).GetChannel(ctx, read); status.Code(err) != codes.Unimplemented {
		t.Errorf("the release answers the new service with %v", err)
	}

	check(t, room.Leave(ctx))
	for left := false; !left; {
		response, err := older.Recv()
		check(t, err)
		e := response.GetEvent()
		left = e.GetLeft() != nil
		if !left && e.GetConnected() == nil && e.GetJoined() == nil {
			t.Errorf("the release's subscriber gets %v", e)
		}
	}
}
