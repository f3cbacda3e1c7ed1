package policy_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
)

func arenaAt(version, maxPeers int) string {
	return fmt.Sprintf(`{"apiVersion": "bobbin.dev/v1alpha1", "kind": "RelayChannel", "spec": {"maxPeers": %d},
		"metadata": {"name": "arena", "uid": "u", "resourceVersion": "%d", "generation": %[2]d}}`, maxPeers, version)
}

// fakeAPI lists one resource once it is allowed to, and then streams the events it is given.
func fakeAPI(allowed *atomic.Bool, events <-chan string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch query := r.URL.Query(); {
		case !allowed.Load() || r.URL.Path != "/apis/bobbin.dev/v1alpha1/namespaces/games/relaychannels":
			w.WriteHeader(http.StatusForbidden)
			fmt.Fprint(w, `{"apiVersion": "v1", "kind": "Status", "status": "Failure", "code": 403, "message": "no role"}`)
		case query.Has("sendInitialEvents"):
			w.WriteHeader(http.StatusBadRequest)
		case query.Get("resourceVersion") == "0": // allows an old copy
			fmt.Fprint(w, `{"apiVersion": "bobbin.dev/v1alpha1", "kind": "RelayChannelList", "metadata": {"resourceVersion": "1"}, "items": []}`)
		case !query.Has("watch"):
			fmt.Fprintf(w, `{"apiVersion": "bobbin.dev/v1alpha1", "kind": "RelayChannelList", "metadata": {"resourceVersion": "1"}, "items": [%s]}`, arenaAt(1, 1))
		default:
			for {
				w.(http.Flusher).Flush()
				select {
				case event := <-events:
					fmt.Fprint(w, event)
				case <-r.Context().Done():
					return
				}
			}
		}
	}
}

func TestANodeWaitsForTheAPIServerAndThenOutlastsIt(t *testing.T) {
	t.Parallel()
	var allowed atomic.Bool
	events := make(chan string, 1)
	api := httptest.NewServer(fakeAPI(&allowed, events))
	t.Cleanup(api.Close)
	kubeconfig := nodetest.WriteFile(t, "kubeconfig", fmt.Sprintf(
		"{current-context: c, contexts: [{name: c, context: {cluster: c}}], clusters: [{name: c, cluster: {server: %q}}]}", api.URL))
	cluster := nodetest.Start(t, 0)
	n := cluster.Launch(func(c *node.Config) { c.Policy = node.PolicyConfig{Namespace: "games", Kubeconfig: kubeconfig} })

	nodetest.Eventually(t, "the node logs the refusal", func() bool { return strings.Contains(cluster.Log(), "no role") })
	nodetest.Eventually(t, "/readyz names what is missing", func() bool {
		answer, err := http.Get("http://" + n.Addr(node.AdminListener) + "/readyz")
		if err != nil {
			t.Fatal(err)
		}
		defer answer.Body.Close()
		text, _ := io.ReadAll(answer.Body)
		return answer.StatusCode == http.StatusServiceUnavailable && strings.Contains(string(text), "RelayChannels")
	})
	awaitWatchFailing := func(want float64) {
		t.Helper()
		nodetest.Eventually(t, fmt.Sprint("the watch's metric is ", want), func() bool {
			return nodetest.Metric(t, n.Metrics(), "bobbin_relaychannel_watch_failing") == want
		})
	}
	awaitWatchFailing(1)
	allowed.Store(true)
	cluster.Settle()
	awaitWatchFailing(0)
	hubtest.Seated(t, n.Hub(), "ann", "arena")
	bob := hubtest.Named(t, n.Hub(), "bob")
	bob.Join(relay.JoinRequest{Name: "arena"})
	bob.Expect("refused channel_full")

	events <- `{"type": "MODIFIED", "object": ` + arenaAt(2, 2) + "}\n"
	nodetest.Eventually(t, "the edit arrives", func() bool {
		live, _ := n.Hub().OwnedChannels()
		return live[0].RulesGeneration == 2
	})
	api.Listener.Close()
	api.CloseClientConnections()
	nodetest.Eventually(t, "the node logs the outage", func() bool { return strings.Contains(cluster.Log(), "cannot reach the Kubernetes API") })
	awaitWatchFailing(1)
	bob.Join(relay.JoinRequest{Name: "arena"})
	bob.Expect("joined arena [ann* bob]")
	cy := hubtest.Named(t, n.Hub(), "cy")
	cy.Join(relay.JoinRequest{Name: "arena"})
	cy.Expect("refused channel_full")
}

func TestANodeDoesNotStartWithoutTheRulesItWasPromised(t *testing.T) {
	for want, policy := range map[string]node.PolicyConfig{
		"--declared-only needs":  {},
		"--kube-secrets needs":   {Secrets: map[string]string{"a": "b"}},
		"not both":               {Path: "a", Namespace: "b"},
		"--channels: ":           {Path: t.TempDir() + "/absent.yaml"},
		"bad.yaml:1: kind: is":   {Path: nodetest.WriteFile(t, "bad.yaml", "maxPeers: 2")},
		"--kube-namespace: stat": {Namespace: "games", Kubeconfig: t.TempDir() + "/absent"},
	} {
		config := node.DefaultConfig()
		config.Listen = "127.0.0.1:0"
		config.Admin.Listen = ""
		config.DeclaredOnly = true
		config.Policy = policy
		n, err := node.Start(config)
		if err == nil {
			n.Close()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", policy, err, want)
		}
	}
}
