package backend

import (
	"context"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/bobbin-relay/bobbin/internal/bearer"
)

// maxTokenlessCalls bounds the requests, each as large as a message, that strangers can make a node hold.
const maxTokenlessCalls = 16

// A guard registers services with a check of the token in front of each method.
// An interceptor would not do: a unary one runs only after the request has been read.
type guard struct {
	*grpc.Server
	tokens    *bearer.Tokens
	tokenless chan struct{}
}

func newGuard(server *grpc.Server, tokens *bearer.Tokens) *guard {
	return &guard{Server: server, tokens: tokens, tokenless: make(chan struct{}, maxTokenlessCalls)}
}

func (g *guard) RegisterService(service *grpc.ServiceDesc, implementation any) {
	guarded := *service
	guarded.Methods, guarded.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, method := range service.Methods {
		guarded.Methods[i].Handler = func(server any, ctx context.Context, read func(any) error, next grpc.UnaryServerInterceptor) (any, error) {
			done, err := g.admit(ctx, service.ServiceName)
			if err != nil {
				return nil, err
			}
			defer done()
			return method.Handler(server, ctx, read, next)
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

func (g *guard) checkToken(ctx context.Context) error {
	if refusal := g.tokens.Check(strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), ",")); refusal != nil {
		return status.Error(codes.Unauthenticated, refusal.Error())
	}
	return nil
}

// admit leaves health's unary calls open, as a kubelet's probe has no token.
func (g *guard) admit(ctx context.Context, service string) (done func(), err error) {
	if err := g.checkToken(ctx); err == nil || service != healthv1.Health_ServiceDesc.ServiceName {
		return func() {}, err
	}
	select {
	case g.tokenless <- struct{}{}:
		return func() { <-g.tokenless }, nil
	default:
		return nil, status.Errorf(codes.ResourceExhausted, "%d health calls without a token are open, which is the limit", maxTokenlessCalls)
	}
}
