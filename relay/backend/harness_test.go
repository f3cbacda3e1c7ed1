package backend_test

import (
	"context"
	"fmt"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/control"
)

func start(t *testing.T, size int, configure ...func(*node.Config)) *nodetest.Cluster {
	t.Helper()
	t.Parallel()
	listen := func(c *node.Config) { c.Backend.Listen = "127.0.0.1:0" }
	return nodetest.Start(t, size, append([]func(*node.Config){listen}, configure...)...)
}

func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), nodetest.Patience)
	t.Cleanup(cancel)
	return ctx
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T, n *node.Node, options ...grpc.DialOption) *grpc.ClientConn {
	t.Helper()
	plain := grpc.WithTransportCredentials(insecure.NewCredentials())
	conn, err := grpc.NewClient(n.Addr(node.BackendListener), append([]grpc.DialOption{plain}, options...)...)
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func dial(t *testing.T, n *node.Node, options ...grpc.DialOption) backendv1.BackendServiceClient {
	t.Helper()
	return backendv1.NewBackendServiceClient(connect(t, n, options...))
}

func keyOf(c *hubtest.Client) string { return control.FormatPeerKey(c.Key()) }

func tellServer(c *hubtest.Client, texts ...string) {
	_ = c.Send(relay.Route{To: relay.ToServer}, hubtest.Texts(texts...)...)
}

type subscriber struct {
	t      *testing.T
	id     string
	stream backendv1.BackendService_SubscribeClient
	hangUp context.CancelFunc
}

func subscribe(t *testing.T, n *node.Node, request *backendv1.SubscribeRequest, options ...grpc.DialOption) *subscriber {
	t.Helper()
	ctx, cancel := context.WithCancel(patient(t))
	stream, err := dial(t, n, options...).Subscribe(ctx, request)
	check(t, err)
	s := &subscriber{t: t, stream: stream, hangUp: cancel}
	s.id = s.next().GetSubscribed().GetSubscription()
	if s.id == "" {
		t.Fatal("the first event is not `subscribed`")
	}
	return s
}

func feeds(wanted ...backendv1.Feed) *backendv1.SubscribeRequest {
	return &backendv1.SubscribeRequest{Feeds: wanted}
}

func (s *subscriber) next() *backendv1.Event {
	s.t.Helper()
	response, err := s.stream.Recv()
	check(s.t, err)
	return response.GetEvent()
}

func (s *subscriber) expect(lines ...string) {
	s.t.Helper()
	for _, want := range lines {
		if subject, what := describe(s.next()); subject+" "+what != want {
			s.t.Fatalf("got %q, want %q", subject+" "+what, want)
		}
	}
}

// describe returns the channel or the peer that an event is about, and what happened.
func describe(e *backendv1.Event) (subject, what string) {
	switch kind := e.GetKind().(type) {
	case *backendv1.Event_Connected:
		return kind.Connected.GetPeer().GetNode(), "connected"
	case *backendv1.Event_Disconnected:
		return kind.Disconnected.GetPeer().GetName(), "disconnected " + kind.Disconnected.GetReason().GetCode()
	case *backendv1.Event_Joined:
		return kind.Joined.GetChannel(), "+" + kind.Joined.GetPeer().GetName()
	case *backendv1.Event_Left:
		return kind.Left.GetChannel(), fmt.Sprintf("-%s %s", kind.Left.GetPeer().GetName(), kind.Left.GetReason().GetCode())
	case *backendv1.Event_ServerMessage:
		return kind.ServerMessage.GetPeer().GetName(), "tells " + kind.ServerMessage.GetMessage().GetText()
	case *backendv1.Event_ChannelMessage:
		m := kind.ChannelMessage
		return m.GetChannel(), fmt.Sprintf("%s>%s %s", m.GetPeer().GetName(), m.GetRecipient().GetName(), m.GetMessage().GetText())
	case *backendv1.Event_PropertiesChanged:
		write := kind.PropertiesChanged
		return write.GetChannel(), fmt.Sprintf("%s>%s: %s", write.GetWriter().GetName(), write.GetPeer().GetName(), write.GetChanges())
	case *backendv1.Event_LockChanged:
		return kind.LockChanged.GetChannel(), fmt.Sprint("locked ", kind.LockChanged.GetLocked())
	case *backendv1.Event_MasterChanged:
		return kind.MasterChanged.GetChannel(), "master " + kind.MasterChanged.GetMaster().GetName()
	}
	return "missed", e.GetMissed().GetCause()
}
