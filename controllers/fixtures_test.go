package controllers

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"path"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/fake"
	"sigs.k8s.io/controller-runtime/pkg/client/interceptor"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

type spec = v1alpha1.RelayChannelSpec

func testConfig() Config {
	return Config{Namespace: "games", Release: "bobbin", Secret: "bobbin", CreateSecret: true, Service: "bobbin", Log: logr.Discard()}
}

func resource(name string, created int64, s spec) *v1alpha1.RelayChannel {
	return &v1alpha1.RelayChannel{Spec: s, ObjectMeta: metav1.ObjectMeta{
		Namespace: "games", Name: name, UID: types.UID(name), Generation: 1, CreationTimestamp: metav1.NewTime(time.Unix(created, 0)),
	}}
}

func relayPod(name, release string, port int) *corev1.Pod {
	return &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "games", Name: name, Labels: map[string]string{
			nameLabel: "bobbin", componentLabel: "relay", releaseLabel: release,
		}},
		Spec: corev1.PodSpec{Containers: []corev1.Container{{Ports: []corev1.ContainerPort{{Name: "admin", ContainerPort: int32(port)}}}}},
		Status: corev1.PodStatus{
			Phase: corev1.PodRunning, PodIP: "127.0.0.1",
			Conditions:        []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}},
			ContainerStatuses: []corev1.ContainerStatus{{State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}},
		},
	}
}

func fakeClient(t *testing.T, objects ...client.Object) client.Client {
	scheme, err := newScheme()
	must(t, err)
	return fake.NewClientBuilder().WithScheme(scheme).WithObjects(objects...).WithStatusSubresource(&v1alpha1.RelayChannel{}).
		WithIndex(&v1alpha1.RelayChannel{}, claimIndex, indexByClaim).WithIndex(&v1alpha1.RelayChannel{}, uidIndex, indexByUID).Build()
}

// forbidding refuses the lists of one type.
func forbidding[List client.ObjectList](api client.Client) client.Client {
	return interceptor.NewClient(api.(client.WithWatch), interceptor.Funcs{
		List: func(ctx context.Context, api client.WithWatch, list client.ObjectList, options ...client.ListOption) error {
			if _, forbidden := list.(List); forbidden {
				return apierrors.NewForbidden(schema.GroupResource{}, "", errors.New("no role"))
			}
			return api.List(ctx, list, options...)
		},
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A fixture is the operator's parts around a fake Kubernetes, with one pod, relay-1, whose answers the test sets.
type fixture struct {
	client.Client
	t          *testing.T
	observer   *observer
	surveyor   *surveyor
	reconciler *channelReconciler
	events     chan string

	mu       sync.Mutex
	token    string
	channels adminv1.Page[adminv1.Channel]
	nodes    []adminv1.Node
}

func newFixture(t *testing.T, objects ...client.Object) *fixture {
	t.Parallel()
	r := &fixture{t: t, token: "token", nodes: []adminv1.Node{{Name: "relay-1"}}, events: make(chan string, 10)}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.Client = fakeClient(t, append(objects,
		relayPod("relay-1", "bobbin", server.Listener.Addr().(*net.TCPAddr).Port),
		newSecret(testConfig(), "bobbin", map[string][]byte{adminTokenKey: []byte(" token\r\nolder\n")}))...)
	r.observer = newObserver(r.Client, r.Client, testConfig(), newMetrics(prometheus.NewRegistry()))
	r.surveyor = r.observer.surveyor
	r.surveyor.latest.Store(&survey{answered: time.Now()})
	r.reconciler = &channelReconciler{
		client: r.Client, events: &events.FakeRecorder{Events: r.events}, observer: r.observer, metrics: r.surveyor.metrics,
	}
	return r
}

func (r *fixture) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case request.Header.Get("Authorization") != "Bearer "+r.token:
		w.WriteHeader(http.StatusUnauthorized)
	case path.Base(request.URL.Path) == "nodes":
		_ = json.NewEncoder(w).Encode(adminv1.Page[adminv1.Node]{Items: r.nodes})
	default:
		page := r.channels
		page.Items = append([]adminv1.Channel{}, page.Items...) // a relay never answers null
		_ = json.NewEncoder(w).Encode(page)
	}
}

func (r *fixture) set(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

// confirmAll stands in for relay-1's stream, and has it report every resource.
func (r *fixture) confirmAll() {
	var resources v1alpha1.RelayChannelList
	must(r.t, r.List(r.t.Context(), &resources))
	state := &relayState{name: "relay-1", ready: true, current: true, generations: map[string]int64{}}
	for _, resource := range resources.Items {
		state.generations[string(resource.UID)] = resource.Generation
	}
	r.observer.tracker.states = map[podKey]*relayState{{}: state}
	r.observer.tracker.list = []*relayState{state}
}

// round runs one survey and what follows from it, and returns how many resources it enqueued.
func (r *fixture) round() (enqueued int, err error) {
	r.confirmAll()
	err = r.observer.surveyOnce(context.Background(), func(key client.ObjectKey, _ bool) {
		enqueued++
		_, err := r.reconciler.Reconcile(context.Background(), reconcile.Request{NamespacedName: key})
		must(r.t, err)
	})
	return enqueued, err
}

func (r *fixture) mustRound() int {
	r.t.Helper()
	enqueued, err := r.round()
	must(r.t, err)
	return enqueued
}

func (r *fixture) status(name string) v1alpha1.RelayChannelStatus {
	r.t.Helper()
	var got v1alpha1.RelayChannel
	must(r.t, r.Get(context.Background(), client.ObjectKey{Namespace: "games", Name: name}, &got))
	return got.Status
}
