// Package controllers is Bobbin's operator. It reports on RelayChannels and
// expires them, ranks relay pods for scale-in, and keeps a release's Secrets.
//
// Relays enforce the rules without it. It reads them through the admin API only:
// one survey of all live channels every few seconds, and one stream from each relay
// of the generations that it has in force. It never makes a call per resource.
package controllers

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

// +kubebuilder:rbac:groups=coordination.k8s.io,resources=leases,verbs=create,namespace=bobbin
// +kubebuilder:rbac:groups=coordination.k8s.io,resources=leases,resourceNames=bobbin-operator,verbs=get;update,namespace=bobbin
// +kubebuilder:rbac:groups="";events.k8s.io,resources=events,verbs=create;patch,namespace=bobbin

// operatorName is also the lease's. All releases in a namespace share that, since they share the RelayChannels.
const operatorName = "bobbin-operator"

// apiTimeout bounds each step that waits for the Kubernetes API.
const apiTimeout = 30 * time.Second

const (
	// installTimeout is how long the CRD or the Role may be missing before the operator exits with the cause.
	installTimeout    = 30 * time.Second
	installRetryDelay = 500 * time.Millisecond
)

// Config describes the operator of one release.
type Config struct {
	Namespace, Release string
	// Secret holds the admin token. With CreateSecret it is created unless it exists.
	Secret       string
	CreateSecret bool
	// TelehashSecret, if named, is created unless it exists.
	TelehashSecret string
	// Service, if named, gives statuses the players' address. PlayersAddress, if set, is used instead.
	Service, PlayersAddress string

	SurveyInterval time.Duration
	LeaderElection bool
	// The addresses for /metrics, and for /healthz and /readyz. "0" turns one off.
	MetricsListen, HealthListen string
	Log                         logr.Logger
}

// Run runs the operator until ctx ends or it loses its lease.
func Run(ctx context.Context, api *rest.Config, config Config) error {
	mgr, err := newManager(api, config)
	if err != nil {
		return fmt.Errorf("connect to the Kubernetes API: %w", err)
	}
	stopServers, err := serveMetricsAndHealth(config, cacheCheck(mgr.GetCache()))
	if err != nil {
		return err
	}
	defer stopServers()
	counters, recorder := newMetrics(metrics.Registry), mgr.GetEventRecorder(operatorName)
	keeper := &secretKeeper{
		reader: mgr.GetAPIReader(), writer: mgr.GetClient(), events: recorder, config: config, metrics: counters,
		lastSeen: map[string]*corev1.Secret{},
	}
	err = awaitInstall(ctx, config.Log, func() error {
		// The relays cannot start without the Secrets, so these do not wait for the lease.
		if err := keeper.prepare(ctx); err != nil {
			return err
		}
		return checkAccess(ctx, mgr.GetAPIReader(), config.Namespace)
	})
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		return err
	}
	if err := mgr.Add(keeper); err != nil {
		return err
	}
	reconciler := &channelReconciler{
		client: mgr.GetClient(), events: recorder, metrics: counters,
		observer: newObserver(mgr.GetClient(), mgr.GetAPIReader(), config, counters),
	}
	if err := reconciler.register(ctx, mgr); err != nil {
		return fmt.Errorf("watch the RelayChannels: %w", err)
	}
	return mgr.Start(ctx)
}

// awaitInstall repeats a step while the CRD or the operator's Role is missing.
// An install creates them together with the operator, and they take a moment to count.
func awaitInstall(ctx context.Context, log logr.Logger, step func() error) error {
	deadline := time.Now().Add(installTimeout)
	for attempt := 0; ; attempt++ {
		err := step()
		missing := meta.IsNoMatchError(err) || apierrors.IsNotFound(err) || apierrors.IsForbidden(err)
		if !missing || time.Now().After(deadline) {
			return err
		}
		if attempt == 0 {
			log.Info("waiting for the CRD and the operator's Role", "cause", err.Error())
		}
		if !sleep(ctx, installRetryDelay) {
			return err
		}
	}
}

// checkAccess tries the lists that the cache needs. If the cache cannot fill,
// the manager waits for ever and ignores SIGTERM.
func checkAccess(ctx context.Context, reader client.Reader, namespace string) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	if err := reader.List(ctx, new(v1alpha1.RelayChannelList), client.InNamespace(namespace), client.Limit(1)); err != nil {
		return fmt.Errorf("list the RelayChannels (is the CRD installed?): %w", err)
	}
	if err := reader.List(ctx, new(corev1.PodList), client.InNamespace(namespace), client.Limit(1)); err != nil {
		return fmt.Errorf("list the pods: %w", err)
	}
	return nil
}

func newManager(api *rest.Config, config Config) (manager.Manager, error) {
	scheme, err := newScheme()
	if err != nil {
		return nil, err
	}
	return manager.New(api, manager.Options{
		Scheme: scheme,
		Logger: config.Log,
		Cache: cache.Options{
			DefaultNamespaces: map[string]cache.Config{config.Namespace: {}},
			DefaultTransform:  cache.TransformStripManagedFields(),
			ByObject: map[client.Object]cache.ByObject{
				&corev1.Pod{}: {Label: labels.SelectorFromSet(labels.Set(relayLabels()))},
			},
		},
		LeaderElection:                config.LeaderElection,
		LeaderElectionID:              operatorName,
		LeaderElectionNamespace:       config.Namespace,
		LeaderElectionReleaseOnCancel: true,
		Metrics:                       metricsserver.Options{BindAddress: "0"}, // see serveMetricsAndHealth
	})
}

func newScheme() (*runtime.Scheme, error) {
	scheme := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(corev1.AddToScheme, v1alpha1.AddToScheme)
	return scheme, builder.AddToScheme(scheme)
}

func cacheCheck(c cache.Cache) healthz.Checker {
	return func(request *http.Request) error {
		ctx, cancel := context.WithTimeout(request.Context(), time.Second)
		defer cancel()
		if !c.WaitForCacheSync(ctx) {
			return errors.New("waiting for the RelayChannels and the pods from the Kubernetes API")
		}
		return nil
	}
}
