package controllers

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

// The chart replaces these two rules with ones for the release's own Secrets.
// +kubebuilder:rbac:groups="",resources=secrets,verbs=create,namespace=bobbin
// +kubebuilder:rbac:groups="",resources=secrets,resourceNames=bobbin;bobbin-telehash,verbs=get;patch,namespace=bobbin

const (
	managedByLabel = "app.kubernetes.io/managed-by"
	// secretReleaseLabel stands in for releaseLabel on Secrets. Argo CD takes an
	// object with releaseLabel for its own, and prunes it if the chart does not render it.
	secretReleaseLabel = "bobbin.dev/release"
)

// errSecretInUse says that a deleted Secret cannot be made again yet.
var errSecretInUse = errors.New("it was deleted, and new values would split new relays from the running ones; " +
	"restore it from a backup, or stop all relay pods to get a new one")

// The secretKeeper creates the release's Secrets, and restores one that is deleted.
// It never changes the values of one that exists. The Secrets have no owner, so
// they outlive the release.
type secretKeeper struct {
	reader  client.Reader
	writer  client.Writer
	events  events.EventRecorder
	config  Config
	metrics *operatorMetrics

	lastSeen map[string]*corev1.Secret // by name
}

// NeedLeaderElection is false, so that a standby has a copy of the Secrets too.
func (k *secretKeeper) NeedLeaderElection() bool { return false }

// Start checks the Secrets at intervals, until ctx ends.
func (k *secretKeeper) Start(ctx context.Context) error {
	failures := failureLog{log: k.config.Log, task: "the check of the Secrets"}
	for {
		err := k.ensureAll(ctx)
		if ctx.Err() == nil {
			failures.record(err, time.Now())
		}
		if !sleep(ctx, k.config.SurveyInterval) {
			return nil
		}
	}
}

// prepare runs before the rest of the operator. It leaves a Secret that is in use to Start, which reports it.
func (k *secretKeeper) prepare(ctx context.Context) error {
	for _, wanted := range k.wanted() {
		if err := k.ensure(ctx, wanted); err != nil && !errors.Is(err, errSecretInUse) {
			return fmt.Errorf("create the Secret %s: %w", wanted.name, err)
		}
	}
	return nil
}

func (k *secretKeeper) ensureAll(ctx context.Context) error {
	var failures []error
	for _, wanted := range k.wanted() {
		err := k.ensure(ctx, wanted)
		if err == nil {
			err = k.relabel(ctx, k.lastSeen[wanted.name])
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("the Secret %s: %w", wanted.name, err))
		}
	}
	return errors.Join(failures...)
}

type wantedSecret struct {
	name     string
	keys     []string
	generate func() []byte
}

func (k *secretKeeper) wanted() []wantedSecret {
	var wanted []wantedSecret
	if k.config.CreateSecret {
		wanted = append(wanted, wantedSecret{k.config.Secret, []string{"cluster-secret", adminTokenKey, "backend-token"}, randomSecret})
	}
	if k.config.TelehashSecret != "" {
		wanted = append(wanted, wantedSecret{k.config.TelehashSecret, []string{"telehash-key"}, randomIdentity})
	}
	return wanted
}

func (k *secretKeeper) ensure(ctx context.Context, wanted wantedSecret) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	key, secret := client.ObjectKey{Namespace: k.config.Namespace, Name: wanted.name}, new(corev1.Secret)
	missing := k.metrics.secretMissing.WithLabelValues(wanted.name)
	err := k.reader.Get(ctx, key, secret)
	if apierrors.IsNotFound(err) {
		missing.Set(1)
		// Another replica may be first.
		if err := client.IgnoreAlreadyExists(k.create(ctx, wanted)); err != nil {
			return err
		}
		err = k.reader.Get(ctx, key, secret)
	}
	if err != nil {
		return err
	}
	missing.Set(0)
	for _, name := range wanted.keys {
		if len(secret.Data[name]) == 0 {
			return fmt.Errorf("it exists already, without the key %s; add the key or delete the Secret", name)
		}
	}
	k.lastSeen[wanted.name] = secret
	return nil
}

func (k *secretKeeper) create(ctx context.Context, wanted wantedSecret) error {
	if last := k.lastSeen[wanted.name]; last != nil {
		return k.restore(ctx, last)
	}
	var pods corev1.PodList
	if err := k.reader.List(ctx, &pods, client.InNamespace(k.config.Namespace), relayLabels()); err != nil {
		return fmt.Errorf("list the pods: %w", err)
	}
	if slices.ContainsFunc(pods.Items, func(pod corev1.Pod) bool { return runsWithSecret(&pod, wanted.name) }) {
		return errSecretInUse
	}
	data := map[string][]byte{}
	for _, name := range wanted.keys {
		data[name] = wanted.generate()
	}
	if err := k.writer.Create(ctx, newSecret(k.config, wanted.name, data)); err != nil {
		return err
	}
	k.config.Log.Info("created a Secret", "name", wanted.name)
	return nil
}

func (k *secretKeeper) restore(ctx context.Context, last *corev1.Secret) error {
	secret := last.DeepCopy()
	secret.ObjectMeta = metav1.ObjectMeta{Namespace: last.Namespace, Name: last.Name, Labels: secret.Labels, Annotations: secret.Annotations}
	if err := k.writer.Create(ctx, secret); err != nil {
		return err
	}
	k.metrics.secretsRestored.Inc()
	k.config.Log.Info("restored a deleted Secret", "name", secret.Name)
	k.events.Eventf(secret, nil, corev1.EventTypeWarning, "Restored", "Create", "The Secret was deleted, and is restored with the values that it had.")
	return nil
}

// relabel gives a Secret from an older operator the labels of a new one.
func (k *secretKeeper) relabel(ctx context.Context, secret *corev1.Secret) error {
	if secret.Labels[managedByLabel] != operatorName || secret.Labels[secretReleaseLabel] != "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	changed := secret.DeepCopy()
	delete(changed.Labels, releaseLabel)
	changed.Labels[secretReleaseLabel] = k.config.Release
	if err := k.writer.Patch(ctx, changed, client.MergeFrom(secret)); err != nil {
		return fmt.Errorf("change its labels: %w", err)
	}
	return nil
}

// runsWithSecret reports whether a pod has the Secret's values in a volume.
func runsWithSecret(pod *corev1.Pod, name string) bool {
	return pod.Status.Phase == corev1.PodRunning && slices.ContainsFunc(pod.Spec.Volumes, func(v corev1.Volume) bool {
		if v.Projected != nil {
			return slices.ContainsFunc(v.Projected.Sources, func(s corev1.VolumeProjection) bool { return s.Secret != nil && s.Secret.Name == name })
		}
		return v.Secret != nil && v.Secret.SecretName == name
	})
}

func newSecret(config Config, name string, data map[string][]byte) *corev1.Secret {
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: config.Namespace, Name: name, Labels: map[string]string{
			nameLabel: "bobbin", secretReleaseLabel: config.Release, managedByLabel: operatorName,
		}},
		Data: data,
	}
}

func randomSecret() []byte { return []byte(strings.ToLower(rand.Text() + rand.Text())) }

func randomIdentity() []byte { return identity.Generate().Marshal() }
