package backend

import (
	"context"
	"crypto/tls"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/relay/control"
)

const (
	maxStreamsPerConnection = 1024
	// A backend that vanishes is still picked for events for up to pingInterval plus pingTimeout.
	pingInterval, pingTimeout = 5 * time.Second, 10 * time.Second
	// handshakeTimeout also bounds the end of a drain: gRPC does not stop while a connection is in its handshake.
	handshakeTimeout = 5 * time.Second
	// lingerTimeout is how long backends have to read the ends of their streams.
	lingerTimeout = 2 * time.Second
	// requestOverheadBytes allows for the fields of a request other than its payload.
	requestOverheadBytes = 64 << 10
	// maxHeaderBytes replaces gRPC's 16 MiB, which anyone may send without a token.
	maxHeaderBytes = 64 << 10
)

// ServerConfig describes a [Server].
type ServerConfig struct {
	Broker  *Broker
	Control *control.Control
	// Tokens and TLS may be nil.
	Tokens *bearer.Tokens
	TLS    *tls.Config
}

// A Server serves the backend API, with health and reflection.
type Server struct {
	grpc   *grpc.Server
	health *health.Server
}

// NewServer returns a Server whose health is not serving yet.
func NewServer(config ServerConfig) *Server {
	options := []grpc.ServerOption{
		grpc.MaxRecvMsgSize(config.Control.MaxRequestBytes() + requestOverheadBytes),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		grpc.MaxConcurrentStreams(maxStreamsPerConnection),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingInterval, Timeout: pingTimeout}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second, PermitWithoutStream: true}),
	}
	if config.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(config.TLS)))
	}
	s := &Server{grpc: grpc.NewServer(options...), health: health.NewServer()}
	s.setHealth(healthv1.HealthCheckResponse_NOT_SERVING)
	registrar := newGuard(s.grpc, config.Tokens)
	backendv1.RegisterBackendServiceServer(registrar, &service{broker: config.Broker, control: config.Control})
	backendv1.RegisterChannelServiceServer(registrar, &channelService{control: config.Control})
	healthv1.RegisterHealthServer(registrar, s.health)
	reflection.Register(registrar)
	return s
}

// Serve returns when the server has stopped.
func (s *Server) Serve(listener net.Listener) error { return s.grpc.Serve(listener) }

// Ready turns health to serving.
func (s *Server) Ready() { s.setHealth(healthv1.HealthCheckResponse_SERVING) }

func (s *Server) setHealth(state healthv1.HealthCheckResponse_ServingStatus) {
	s.health.SetServingStatus("", state)
	s.health.SetServingStatus(backendv1.BackendService_ServiceDesc.ServiceName, state)
	s.health.SetServingStatus(backendv1.ChannelService_ServiceDesc.ServiceName, state)
}

// Drain gives running calls a moment to finish, and stops the server. Call [Broker.Drain] first.
func (s *Server) Drain(ctx context.Context) {
	s.health.Shutdown()
	ctx, cancel := context.WithTimeout(ctx, lingerTimeout)
	defer cancel()
	context.AfterFunc(ctx, s.grpc.Stop)
	s.grpc.GracefulStop()
}

// Stop closes all connections at once.
func (s *Server) Stop() { s.grpc.Stop() }
