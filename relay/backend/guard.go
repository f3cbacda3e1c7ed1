package backend

import (
	"context"
	"net"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

// maxTokenlessCalls bounds the requests, each as large as a message, that strangers can make a node hold.
const maxTokenlessCalls = 16

// A guard registers services with a check of the token in front of each method.
// An interceptor would not do: a unary one runs only after the request has been read.
type guard struct {
	*grpc.Server
	tokens    *bearer.Tokens // nil lets everyone in
	tokenless *connlimit.Pool
}

func newGuard(server *grpc.Server, tokens *bearer.Tokens) *guard {
	return &guard{Server: server, tokens: tokens, tokenless: connlimit.NewPool(maxTokenlessCalls)}
}

func (g *guard) RegisterService(service *grpc.ServiceDesc, implementation any) {
	guarded := *service
	guarded.Methods, guarded.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, method := range service.Methods {
		guarded.Methods[i].Handler = func(server any, ctx context.Context, read func(any) error, next grpc.UnaryServerInterceptor) (any, error) {
			err := g.checkToken(ctx)
			switch {
			case err == nil:
				return method.Handler(server, ctx, read, next)
			case service.ServiceName == healthv1.Health_ServiceDesc.ServiceName: // a kubelet's probe has no token
				return method.Handler(server, ctx, func(request any) error { return g.readTokenless(ctx, read, request) }, next)
			}
			return nil, err
		}
	}
	for i, method := range service.Streams {
		guarded.Streams[i].Handler = func(server any, stream grpc.ServerStream) error {
			if err := g.checkToken(stream.Context()); err != nil {
				return err
			}
			return method.Handler(server, stream)
		}
	}
	g.Server.RegisterService(&guarded, implementation)
}

// checkToken also exempts the caller's connection from eviction, if it passes.
func (g *guard) checkToken(ctx context.Context) error {
	if g.tokens != nil {
		authorization := strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), ",")
		if err := g.tokens.Check(authorization); err != nil {
			return status.Error(codes.Unauthenticated, err.Error())
		}
	}
	if caller, ok := peer.FromContext(ctx); ok {
		connlimit.Trust(caller.LocalAddr)
	}
	return nil
}

// readTokenless waits for the request of a health call without a token. At the
// limit an older call gives way, so that stalled calls cannot keep a probe out.
func (g *guard) readTokenless(ctx context.Context, read func(any) error, request any) error {
	var from net.Addr
	if caller, ok := peer.FromContext(ctx); ok {
		from = caller.Addr
	}
	evicted := make(chan struct{})
	release := g.tokenless.Acquire(from, func() { close(evicted) })
	defer release()
	// A read cannot be cancelled, but it ends with the call.
	done := make(chan error, 1)
	go func() { done <- read(request) }()
	select {
	case err := <-done:
		return err
	case <-evicted:
		return status.Errorf(codes.ResourceExhausted, "more than %d health calls without a token were open", maxTokenlessCalls)
	}
}
