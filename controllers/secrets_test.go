package controllers

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

func newKeeper(api client.Client, config Config) *secretKeeper {
	return &secretKeeper{
		reader: api, writer: api, events: &events.FakeRecorder{}, config: config, metrics: newMetrics(prometheus.NewRegistry()),
		lastSeen: map[string]*corev1.Secret{},
	}
}

func metricOf(t *testing.T, collector prometheus.Collector, name string) float64 {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector)
	return nodetest.Metric(t, registry, name)
}

func getSecret(t *testing.T, api client.Client, name string) *corev1.Secret {
	t.Helper()
	secret := new(corev1.Secret)
	must(t, api.Get(t.Context(), client.ObjectKey{Namespace: "games", Name: name}, secret))
	return secret
}

func TestSecretsAreCreatedOnce(t *testing.T) {
	api, config := fakeClient(t), testConfig()
	create := func() []corev1.Secret {
		must(t, newKeeper(api, config).prepare(t.Context()))
		var list corev1.SecretList
		must(t, api.List(t.Context(), &list))
		return list.Items
	}
	config.CreateSecret = false
	if n := len(create()); n != 0 {
		t.Fatalf("%d Secrets are created though they are supplied", n)
	}
	config.CreateSecret, config.TelehashSecret = true, "bobbin-telehash"
	first := create()
	if len(first) != 2 || !reflect.DeepEqual(first, create()) {
		t.Fatal("want two Secrets that a second start leaves alone")
	}
	distinct := map[string]bool{}
	for _, key := range []string{"cluster-secret", "admin-token", "backend-token"} {
		must(t, cluster.CheckSecrets([][]byte{first[0].Data[key]}))
		distinct[string(first[0].Data[key])] = true
	}
	if _, err := identity.Parse(first[1].Data["telehash-key"]); err != nil || len(distinct) != 3 {
		t.Errorf("%d distinct values; the telehash key: %v", len(distinct), err)
	}
}

func TestAStrangersSecretOfTheSameNameIsAnError(t *testing.T) {
	api := fakeClient(t, newSecret(testConfig(), "bobbin", map[string][]byte{"password": []byte("x")}))
	if err := newKeeper(api, testConfig()).prepare(t.Context()); err == nil || !strings.Contains(err.Error(), "without the key") {
		t.Errorf("got %v", err)
	}
}

func TestADeletedSecretIsRestoredWithItsLatestValues(t *testing.T) {
	api := fakeClient(t)
	keeper := newKeeper(api, testConfig())
	must(t, keeper.prepare(t.Context()))
	rotated := getSecret(t, api, "bobbin")
	rotated.Data["cluster-secret"] = []byte("new\nold")
	rotated.Labels["team"] = "games"
	must(t, api.Update(t.Context(), rotated))
	must(t, keeper.ensureAll(t.Context()))

	must(t, api.Delete(t.Context(), rotated))
	must(t, keeper.ensureAll(t.Context()))
	restored := getSecret(t, api, "bobbin")
	if !reflect.DeepEqual(restored.Data, rotated.Data) || !reflect.DeepEqual(restored.Labels, rotated.Labels) {
		t.Errorf("got %+v, want %+v", restored, rotated)
	}
	if n := metricOf(t, keeper.metrics.secretsRestored, "bobbin_operator_secrets_restored_total"); n != 1 {
		t.Errorf("%v restorations are counted", n)
	}
}

func TestNoOtherSecretIsMadeWhileARelayRunsWithTheDeletedOne(t *testing.T) {
	pod := relayPod("relay-1", "bobbin", 9121)
	pod.Spec.Volumes = []corev1.Volume{{VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: "bobbin"}}}}
	api, config := fakeClient(t, pod), testConfig()
	config.TelehashSecret = "bobbin-telehash"
	keeper := newKeeper(api, config)
	missing := func() float64 {
		return metricOf(t, keeper.metrics.secretMissing, "bobbin_operator_secret_missing")
	}
	must(t, keeper.prepare(t.Context()))
	getSecret(t, api, "bobbin-telehash") // no pod has this one
	if err := keeper.ensureAll(t.Context()); !errors.Is(err, errSecretInUse) || missing() != 1 {
		t.Fatalf("got %v, and the metric is %v", err, missing())
	}

	pod.Status.Phase = corev1.PodPending // as its replacement would be
	must(t, api.Status().Update(t.Context(), pod))
	must(t, keeper.ensureAll(t.Context()))
	getSecret(t, api, "bobbin")
	if missing() != 0 {
		t.Error("the Secret still counts as missing")
	}
}

func TestGeneratedSecretsLackTheLabelByWhichArgoCDPrunes(t *testing.T) {
	data := map[string][]byte{"telehash-key": []byte("kept")}
	for managedBy, wantLabel := range map[string]string{operatorName: "", "Helm": "bobbin"} {
		old := newSecret(testConfig(), "bobbin-telehash", data)
		old.Labels = map[string]string{releaseLabel: "bobbin", managedByLabel: managedBy}
		api, config := fakeClient(t, old), testConfig()
		config.TelehashSecret = old.Name
		must(t, newKeeper(api, config).ensureAll(t.Context()))
		if label := getSecret(t, api, "bobbin").Labels[releaseLabel]; label != "" {
			t.Errorf("a new Secret has the label %q", label)
		}
		if got := getSecret(t, api, old.Name); got.Labels[releaseLabel] != wantLabel || !reflect.DeepEqual(got.Data, data) {
			t.Errorf("a Secret made by %s has become %+v", managedBy, got)
		}
	}
}
