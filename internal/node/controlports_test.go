package node_test

import (
	"bufio"
	"net"
	"net/http"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// flood opens more connections than a port takes, sends greeting on each, and leaves them open.
func flood(t *testing.T, addr, greeting string) {
	t.Helper()
	for range 1100 {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		_, _ = conn.Write([]byte(greeting)) // the node may have evicted it already
	}
}

func TestAFloodOfTheAdminPortStopsNoProbeAndNoOperator(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1, func(config *node.Config) { config.Admin.TokenFile = nodetest.WriteFile(t, "token", "secret") })
	addr := c.Addr(0, node.AdminListener)
	operator, err := net.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	defer operator.Close()
	reader := bufio.NewReader(operator)
	ask := func() {
		t.Helper()
		_, _ = operator.Write([]byte("GET /api/v1/nodes HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer secret\r\n\r\n")) // the read reports a failure
		response, err := http.ReadResponse(reader, nil)
		if err != nil || response.StatusCode != http.StatusOK {
			t.Fatalf("the operator gets %v, %v", response, err)
		}
		response.Body.Close()
	}
	ask()
	flood(t, addr, "GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n")
	if status, text := get(t, c.Nodes[0], "/readyz"); status != http.StatusOK {
		t.Errorf("/readyz answers %d %q", status, text)
	}
	ask()
}

func TestAFloodOfTheBackendPortStopsNoProbeAndNoBackend(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 1, func(config *node.Config) {
		config.Backend.Listen, config.Backend.TokenFile = "127.0.0.1:0", nodetest.WriteFile(t, "token", "secret")
	})
	addr := c.Addr(0, node.BackendListener)
	connect := func() healthv1.HealthClient {
		conn, err := grpc.NewClient(addr, grpc.WithTransportCredentials(insecure.NewCredentials()))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return healthv1.NewHealthClient(conn)
	}
	withToken := metadata.AppendToOutgoingContext(clienttest.Context(t), "authorization", "Bearer secret")
	watch, err := connect().Watch(withToken, new(healthv1.HealthCheckRequest))
	if err != nil {
		t.Fatal(err)
	}
	await := func(want healthv1.HealthCheckResponse_ServingStatus) {
		t.Helper()
		for {
			response, err := watch.Recv()
			if err != nil {
				t.Fatalf("the backend's stream ends with %v", err)
			}
			if response.Status == want {
				return
			}
		}
	}
	await(healthv1.HealthCheckResponse_SERVING)
	const prefaceAndSettings = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\x00\x00\x00\x04\x00\x00\x00\x00\x00"
	flood(t, addr, prefaceAndSettings)
	if _, err := connect().Check(clienttest.Context(t), new(healthv1.HealthCheckRequest)); err != nil {
		t.Errorf("a probe gets %v", err)
	}
	c.Drain(0)
	await(healthv1.HealthCheckResponse_NOT_SERVING)
}
