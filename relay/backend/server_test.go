package backend_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestTokenGuardsAllButHealth(t *testing.T) {
	file := nodetest.WriteFile(t, "token", "first-secret\n")
	c := start(t, 1, func(c *node.Config) { c.Backend.TokenFile = file })
	conn := connect(t, c.Nodes[0])
	api := backendv1.NewBackendServiceClient(conn)
	try := func(token string) (unary, stream codes.Code) {
		ctx := metadata.AppendToOutgoingContext(patient(t), "authorization", token)
		events, err := api.Subscribe(ctx, feeds())
		check(t, err)
		return status.Code(errorOf(api.ListPeers(ctx, &backendv1.ListPeersRequest{}))), status.Code(errorOf(events.Recv()))
	}
	for token, want := range map[string]codes.Code{"": codes.Unauthenticated, "Bearer wrong-secret": codes.Unauthenticated, "Bearer first-secret": codes.OK} {
		if unary, stream := try(token); unary != want || stream != want {
			t.Errorf("%q: got %v and %v, want %v", token, unary, stream, want)
		}
	}
	nodetest.Eventually(t, "health is serving", func() bool {
		health, err := healthv1.NewHealthClient(conn).Check(patient(t), &healthv1.HealthCheckRequest{})
		check(t, err)
		return health.GetStatus() == healthv1.HealthCheckResponse_SERVING
	})

	check(t, os.WriteFile(file, []byte("second-secret"), 0o600))
	nodetest.Eventually(t, "the old token is void", func() bool {
		ctx := metadata.AppendToOutgoingContext(patient(t), "authorization", "Bearer first-secret")
		return errorOf(api.ListPeers(ctx, &backendv1.ListPeersRequest{})) != nil
	})
	if unary, _ := try("Bearer second-secret"); unary != codes.OK || strings.Contains(c.Log(), "-secret") {
		t.Errorf("the new token gets %v; the log:\n%s", unary, c.Log())
	}
}

func TestAStrangerCannotMakeANodeHoldMuch(t *testing.T) {
	file := nodetest.WriteFile(t, "token", "secret")
	c := start(t, 1, func(c *node.Config) { c.Backend.TokenFile = file })
	conn := connect(t, c.Nodes[0])

	unsent, err := conn.NewStream(patient(t), &grpc.StreamDesc{ClientStreams: true}, backendv1.BackendService_Send_FullMethodName)
	check(t, err)
	if err := unsent.RecvMsg(new(backendv1.SendResponse)); status.Code(err) != codes.Unauthenticated {
		t.Errorf("before its request has come, a call gets %v", err)
	}

	health, probe := healthv1.NewHealthClient(conn), new(healthv1.HealthCheckRequest)
	padded := metadata.AppendToOutgoingContext(patient(t), "padding", strings.Repeat("x", 100<<10))
	if err := errorOf(health.Check(padded, probe)); err == nil || !strings.Contains(err.Error(), "header list size") {
		t.Errorf("with 100 KiB of headers: %v", err)
	}

	watch, err := health.Watch(patient(t), probe)
	check(t, err)
	if err := errorOf(watch.Recv()); status.Code(err) != codes.Unauthenticated {
		t.Errorf("a watch without a token gets %v", err)
	}

	const limit, stalledCalls = 16, 40
	ended := make(chan error, stalledCalls)
	for range stalledCalls {
		stalled, err := conn.NewStream(patient(t), &grpc.StreamDesc{ClientStreams: true}, healthv1.Health_Check_FullMethodName)
		check(t, err)
		go func() { ended <- stalled.RecvMsg(new(healthv1.HealthCheckResponse)) }()
	}
	for range stalledCalls - limit {
		if err := <-ended; status.Code(err) != codes.ResourceExhausted {
			t.Fatalf("a stalled call beyond the limit gets %v", err)
		}
	}
	if err := errorOf(health.Check(patient(t), probe)); err != nil {
		t.Errorf("beside %d stalled calls, a probe gets %v", limit, err)
	}
}

func TestReflectionOverTLS(t *testing.T) {
	donor := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	check(t, err)
	c := start(t, 1, func(c *node.Config) {
		c.Backend.TLSCertFile = nodetest.WriteFile(t, "cert", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw})))
		c.Backend.TLSKeyFile = nodetest.WriteFile(t, "key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	})
	if err := errorOf(dial(t, c.Nodes[0]).ListPeers(patient(t), &backendv1.ListPeersRequest{})); status.Code(err) != codes.Unavailable {
		t.Errorf("without TLS: %v", err)
	}
	roots := x509.NewCertPool()
	roots.AddCert(donor.Certificate())
	conn := connect(t, c.Nodes[0], grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots})))
	stream, err := reflectionv1.NewServerReflectionClient(conn).ServerReflectionInfo(patient(t))
	check(t, err)
	check(t, stream.Send(&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_ListServices{}}))
	services, err := stream.Recv()
	if err != nil || !strings.Contains(services.String(), "bobbin.backend.v1.BackendService") {
		t.Errorf("got %v, %v", services, err)
	}
}

func TestBadConfigurationNamesItsFlag(t *testing.T) {
	t.Parallel()
	empty := nodetest.WriteFile(t, "empty", "\n")
	for want, backend := range map[string]node.BackendConfig{
		"needs --backend-token-file":          {Listen: ":0"},
		"holds no token":                      {Listen: "127.0.0.1:0", TokenFile: empty},
		"--backend-tls-key-file go together":  {Listen: "127.0.0.1:0", TLSCertFile: empty},
		"--backend-tls-cert-file: ":           {Listen: "127.0.0.1:0", TLSCertFile: empty, TLSKeyFile: empty},
		`--backend-hooks: there is no hook "`: {Listen: "127.0.0.1:0", Hooks: []string{"leave"}, HookTimeout: 1},
		"--backend-hook-timeout":              {Listen: "127.0.0.1:0", Hooks: []string{"join"}},
		"needs --backend-listen":              {Hooks: []string{"join"}, HookTimeout: 1},
		"--token-key-file: ":                  {TokenKeyFile: empty},
	} {
		config := node.DefaultConfig()
		config.Listen = "127.0.0.1:0"
		config.Admin.Listen = ""
		config.Backend = backend
		n, err := node.Start(config)
		if err == nil {
			n.Close()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
