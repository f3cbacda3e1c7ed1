package policy

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/go-logr/logr"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// +kubebuilder:rbac:groups=bobbin.dev,resources=relaychannels,verbs=list;watch,namespace=bobbin

// The relay's role is generated from this package, so the right that --kube-secrets needs stands here too.
// The chart replaces it with one for the Secrets that it mounts.
// +kubebuilder:rbac:groups="",resources=secrets,resourceNames=bobbin,verbs=get,namespace=bobbin

// The pause after a catalog gathers a burst of changes into the next one. It is a
// multiple of the time that the catalog took, so a small one follows changes closely.
const (
	pauseFactor = 20
	minPause    = 10 * time.Millisecond
	maxPause    = 100 * time.Millisecond
)

// Kubernetes is a source that watches the RelayChannels of one namespace.
type Kubernetes struct {
	api     *cache.ListWatch
	log     *slog.Logger
	publish func(*channel.Catalog)
	health  *watchHealth
}

// OpenKubernetes prepares the source. The first catalog comes from [Kubernetes.Run].
func OpenKubernetes(config *rest.Config, namespace string, log *slog.Logger, publish func(*channel.Catalog)) (*Kubernetes, error) {
	if problems := validation.IsDNS1123Label(namespace); len(problems) > 0 {
		return nil, fmt.Errorf("%q cannot be a namespace: %s", namespace, strings.Join(problems, "; "))
	}
	scheme := runtime.NewScheme()
	if err := v1alpha1.AddToScheme(scheme); err != nil {
		return nil, err
	}
	config = rest.CopyConfig(config)
	config.APIPath, config.GroupVersion = "/apis", &v1alpha1.GroupVersion
	config.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	config.Wrap(func(next http.RoundTripper) http.RoundTripper { return reportingTransport{next, log} })
	client, err := rest.RESTClientFor(config)
	if err != nil {
		return nil, err
	}
	api := cache.NewListWatchFromClient(client, "relaychannels", namespace, fields.Everything())
	health := &watchHealth{since: time.Now()}
	return &Kubernetes{api: wrapListWatch(api, health), log: log, publish: publish, health: health}, nil
}

func wrapListWatch(api *cache.ListWatch, health *watchHealth) *cache.ListWatch {
	return &cache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
			// Version 0 accepts an old copy, so a new relay could lack a resource that is already Ready.
			if options.ResourceVersion == "0" {
				options.ResourceVersion = ""
			}
			return api.ListWithContext(ctx, options)
		},
		WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
			w, err := api.WatchWithContext(ctx, options)
			if err != nil {
				return nil, err
			}
			return health.track(w), nil
		},
	}
}

// WatchFailing reports whether the source has no working watch, and so misses changes.
func (k *Kubernetes) WatchFailing() bool { return k.health.isFailing() }

// Run publishes a catalog after each change, until ctx ends.
func (k *Kubernetes) Run(ctx context.Context) {
	// This uses a bare reflector, because an informer's store does not say which version it has reached.
	log, store := logr.FromSlogHandler(k.log.Handler()), newMirror()
	reflector := cache.NewReflectorWithOptions(k.api, &v1alpha1.RelayChannel{}, store, cache.ReflectorOptions{
		Name: "relaychannels", Logger: &log,
		Backoff: &wait.Backoff{Duration: 500 * time.Millisecond, Factor: 2, Jitter: 1, Cap: 5 * time.Second, Steps: math.MaxInt32},
	})
	// Run does not wait for the reflector, which finishes its backoff even after ctx has ended.
	// That is safe, since it writes only to the store.
	go reflector.RunWithContext(logr.NewContext(ctx, log))
	for {
		select {
		case <-ctx.Done():
			return
		case <-store.changed:
		}
		start := time.Now()
		k.publish(store.catalog())
		pause := min(max(pauseFactor*time.Since(start), minPause), maxPause)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// A reportingTransport logs the requests that get no answer. After a refused or
// broken connection or a time-out, client-go tries a watch again without a word.
type reportingTransport struct {
	next http.RoundTripper
	log  *slog.Logger
}

func (t reportingTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil && request.Context().Err() == nil {
		t.log.Warn("cannot reach the Kubernetes API; keeping the last known RelayChannels", "cause", err)
	}
	return response, err
}
