package cluster

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
	"github.com/bobbin-relay/bobbin/cluster/internal/secret"
	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

// maxConcurrentCalls bounds the calls of one other node. Each waiting long poll is one.
const maxConcurrentCalls = 1 << 16

// server is the side of the links that other nodes dial.
type server struct {
	linkpb.UnimplementedLinkServer
	node *Node
}

func newServer(n *Node) *grpc.Server {
	s := grpc.NewServer(
		grpc.Creds(credentials.NewTLS(secret.TLS(n.keys.Load))),
		grpc.ConnectionTimeout(n.config.LinkTimeout),
		// Heartbeats find dead nodes; keepalive closes the sockets that those leave behind.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 30 * time.Second, Timeout: 30 * time.Second}),
		grpc.StaticStreamWindowSize(windowBytes),
		grpc.StaticConnWindowSize(windowBytes),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: callPingInterval / 2}),
		grpc.MaxRecvMsgSize(MaxCallBytes),
		grpc.MaxConcurrentStreams(maxConcurrentCalls),
	)
	linkpb.RegisterLinkServer(s, server{node: n})
	return s
}

func (sv server) Exchange(batches linkpb.Link_ExchangeServer) error {
	n := sv.node
	trustConnection(batches.Context())
	first, err := batches.Recv()
	if err != nil {
		return err
	}
	hello := first.GetHello()
	if hello.GetFrom().GetId() == 0 {
		return status.Error(codes.InvalidArgument, "the stream does not begin with a hello")
	}
	if err := sv.checkAddressee(hello.To); err != nil {
		return err
	}
	if err := checkVersions(n.identity.Load(), hello.From); err != nil {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	l := n.ensureLink(hello.From)
	if l == nil || n.leaving.Load() {
		return status.Error(codes.NotFound, "the node is shutting down")
	}
	if err := batches.Send(&linkpb.Batch{Hello: &linkpb.Hello{From: n.identity.Load(), To: hello.From.Id}}); err != nil {
		return err
	}
	// The stream outlives the call's context, so that what arrived before a break is still read.
	s := n.newStream(n.ctx, hello.Lossy)
	s.batches = batches
	if hello.Lossy {
		l.lossy.offer(s)
	} else {
		l.ordered.offer(s)
	}
	<-s.ctx.Done()
	return status.Error(codes.Aborted, context.Cause(s.ctx).Error())
}

func (sv server) Call(ctx context.Context, request *linkpb.CallRequest) (*linkpb.CallResponse, error) {
	trustConnection(ctx)
	if err := sv.checkAddressee(request.To); err != nil {
		return nil, err
	}
	body, err := sv.node.services.answer(ctx, NodeID(request.From), request.Service, request.Body)
	return &linkpb.CallResponse{Body: body}, err
}

// trustConnection is safe for any call: the TLS handshake has proved that it is from a node.
func trustConnection(ctx context.Context) {
	if caller, ok := peer.FromContext(ctx); ok {
		connlimit.Trust(caller.LocalAddr)
	}
}

func (sv server) checkAddressee(id uint32) error {
	if NodeID(id) != sv.node.id {
		return status.Error(codes.NotFound, "another node has that node's address now")
	}
	return nil
}
