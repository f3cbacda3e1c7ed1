package node_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// serveSecret returns the kubeconfig of an API server that has no RelayChannel, and the Secret games/bobbin.
func serveSecret(t *testing.T, data *atomic.Pointer[map[string][]byte]) string {
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch query := r.URL.Query(); {
		case r.URL.Path == "/api/v1/namespaces/games/secrets/bobbin":
			_ = json.NewEncoder(w).Encode(map[string]any{"data": data.Load()})
		case query.Has("sendInitialEvents"):
			w.WriteHeader(http.StatusBadRequest)
		case query.Has("watch"):
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		default:
			fmt.Fprint(w, `{"apiVersion": "bobbin.dev/v1alpha1", "kind": "RelayChannelList", "metadata": {"resourceVersion": "1"}}`)
		}
	}))
	t.Cleanup(api.Close)
	return nodetest.WriteFile(t, "kubeconfig", fmt.Sprintf(
		"{current-context: c, contexts: [{name: c, context: {cluster: c}}], clusters: [{name: c, cluster: {server: %q}}]}", api.URL))
}

func TestADrainingNodeFollowsARotationThatItsMountMisses(t *testing.T) {
	t.Parallel()
	oldSecret, newSecret := strings.Repeat("o", 32), strings.Repeat("n", 32)
	var stored atomic.Pointer[map[string][]byte]
	stored.Store(&map[string][]byte{"cluster-secret": []byte(newSecret), "admin-token": []byte("new-token")})
	kubeconfig := serveSecret(t, &stored)
	mount := t.TempDir()
	for name, content := range map[string]string{"cluster-secret": oldSecret, "admin-token": "old-token"} {
		if err := os.WriteFile(filepath.Join(mount, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	c := nodetest.Start(t, 0)
	draining := c.Add(func(config *node.Config) {
		config.Cluster.SecretFile = filepath.Join(mount, "cluster-secret")
		config.Admin.TokenFile = filepath.Join(mount, "admin-token")
		config.DrainTimeout = 0 // no limit
		config.Policy = node.PolicyConfig{Namespace: "games", Kubeconfig: kubeconfig, Secrets: map[string]string{mount + "/": "bobbin"}}
	})
	ann := hubtest.Seated(t, draining.Hub(), "ann", "match")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go draining.Drain(ctx)

	admin := adminv1.Client{BaseURL: "http://" + draining.Addr(node.AdminListener), Token: "new-token"}
	nodetest.Eventually(t, "the draining node takes the new admin token", func() bool {
		_, err := admin.Nodes(t.Context())
		return err == nil
	})
	nodetest.Eventually(t, "it has reloaded both files", func() bool { return strings.Count(c.Log(), "reloaded") == 2 })

	// This node never had the old secret.
	secretFile := nodetest.WriteFile(t, "secret", newSecret)
	fresh := c.Launch(func(config *node.Config) { config.Cluster.SecretFile = secretFile })
	nodetest.Eventually(t, "a node with the new secret has taken over", func() bool {
		live, _ := fresh.Hub().OwnedChannels()
		return len(live) == 1
	})
	bob := hubtest.Seated(t, fresh.Hub(), "bob", "match")
	bob.Say("hi")
	ann.Expect("+bob", "bob: hi")
}
