// Package controllers is Bobbin's operator. It reports on RelayChannels and
// expires them, ranks relay pods for scale-in, and creates a release's Secrets.
//
// Relays enforce the rules without it. It reads them through the admin API only:
// one survey of all live channels every few seconds, never a call per resource.
package controllers

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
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

// The labels that the chart gives its objects.
const (
	nameLabel      = "app.kubernetes.io/name"
	componentLabel = "app.kubernetes.io/component"
	releaseLabel   = "app.kubernetes.io/instance"
)

// Config describes the operator of one release.
type Config struct {
	Namespace, Release string
	// Secret holds the admin token. With CreateSecret it is created unless it exists.
	Secret       string
	CreateSecret bool
	// TelehashSecret, if named, is created unless it exists.
	TelehashSecret string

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
	// The relays cannot start without these, so they do not wait for the lease.
	if err := createSecrets(logr.NewContext(ctx, config.Log), mgr.GetAPIReader(), mgr.GetClient(), config); err != nil {
		return err
	}
	if err := checkAccess(ctx, mgr.GetAPIReader(), config.Namespace); err != nil {
		return err
	}
	surveyor := newSurveyor(mgr.GetClient(), mgr.GetAPIReader(), config, newMetrics(metrics.Registry))
	reconciler := &channelReconciler{
		client: mgr.GetClient(), events: mgr.GetEventRecorder(operatorName), latest: surveyor.latest.Load, metrics: surveyor.metrics,
	}
	if err := reconciler.register(ctx, mgr, surveyor); err != nil {
		return fmt.Errorf("watch the RelayChannels: %w", err)
	}
	if err := mgr.AddHealthzCheck("ping", healthz.Ping); err != nil {
		return err
	}
	if err := mgr.AddReadyzCheck("cache", cacheCheck(mgr.GetCache())); err != nil {
		return err
	}
	return mgr.Start(ctx)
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
				&corev1.Pod{}: {Label: labels.SelectorFromSet(labels.Set{nameLabel: "bobbin", componentLabel: "relay"})},
			},
		},
		LeaderElection:                config.LeaderElection,
		LeaderElectionID:              operatorName,
		LeaderElectionNamespace:       config.Namespace,
		LeaderElectionReleaseOnCancel: true,
		Metrics:                       metricsserver.Options{BindAddress: config.MetricsListen},
		HealthProbeBindAddress:        config.HealthListen,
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
