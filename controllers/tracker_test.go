package controllers

import (
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/rulesfeed"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// A trackedRelay is one pod, relay-1, with a tracker that follows it.
type trackedRelay struct {
	*tracker
	t      *testing.T
	server *httptest.Server
	pod    *corev1.Pod
	arena  *v1alpha1.RelayChannel
	// announced is set once the tracker has told of arena by its UID.
	announced atomic.Bool
}

func track(t *testing.T, relay http.Handler) *trackedRelay {
	t.Parallel()
	r := &trackedRelay{t: t, server: httptest.NewServer(relay), arena: resource("arena", 1, spec{})}
	t.Cleanup(r.server.Close)
	r.pod = relayPod("relay-1", "bobbin", r.server.Listener.Addr().(*net.TCPAddr).Port)
	api := fakeClient(t, r.arena, newSecret(testConfig(), "bobbin", map[string][]byte{adminTokenKey: []byte("token")}))
	r.tracker = newTracker(api, newRelays(api, testConfig()))
	r.onChange = func() {}
	r.onGenerations = func(uids []string) {
		if slices.Contains(uids, "arena") {
			r.announced.Store(true)
		}
	}
	r.setPods(t.Context(), []corev1.Pod{*r.pod, *relayPod("other-1", "other", 1)})
	return r
}

func (r *trackedRelay) await(want string) {
	r.t.Helper()
	nodetest.Eventually(r.t, "arena is "+want, func() bool {
		now := time.Now()
		return describeReady(statusOf(r.arena, observation{winner: "arena", survey: new(survey), coverage: r.coverage(r.arena, now), now: now})) == want
	})
}

func TestTheTrackerFollowsARelayUntilItExits(t *testing.T) {
	var failing atomic.Bool
	failing.Store(true)
	feed := rulesfeed.New(failing.Load)
	feed.Publish(channel.NewCatalog(1, nil))
	r := track(t, feed)
	r.await("False WatchFailing")

	failing.Store(false)
	feed.Publish(channel.NewCatalog(2, nil))
	r.await("Unknown Applying")
	feed.Publish(channel.NewCatalog(3, []channel.Rules{{UID: "arena", Name: "arena", Generation: 1}}))
	r.await("True InForce")
	nodetest.Eventually(t, "arena is announced", r.announced.Load)

	// An older resource takes the name while the stream is down.
	r.server.CloseClientConnections()
	feed.Publish(channel.NewCatalog(4, []channel.Rules{{UID: "older", Name: "arena", Generation: 1}}))
	r.await("Unknown Applying")

	r.pod.DeletionTimestamp = new(metav1.Now())
	r.setPods(t.Context(), []corev1.Pod{*r.pod})
	r.server.Listener.Close()
	r.server.CloseClientConnections()
	r.await("False NoRelays")
}

func TestARelayThatCannotReportIsGivenTime(t *testing.T) {
	r := track(t, http.NotFoundHandler())
	r.await("True InForce")
	nodetest.Eventually(t, "arena is announced", r.announced.Load)
	edited := r.arena.DeepCopy()
	edited.Generation++
	if c := r.coverage(edited, time.Now()); !slices.Equal(c.behind, []string{"relay-1"}) {
		t.Errorf("an edit counts at once: %+v", c)
	}
}
