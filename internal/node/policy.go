package node

import (
	"errors"
	"fmt"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/bobbin-relay/bobbin/internal/rulesfeed"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

// PolicyConfig says where the RelayChannels come from: at most one of Path and Namespace.
type PolicyConfig struct {
	// Path is a file or a folder.
	Path      string
	Namespace string
	// Kubeconfig defaults to kubectl's choice, and in a pod to its service account.
	Kubeconfig string
	// Secrets names the Secret of Namespace that is mounted at each folder.
	Secrets map[string]string
}

func (n *Node) startPolicy() error {
	n.metrics.MustRegister(prometheus.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "bobbin_relaychannels", Help: "RelayChannels in force on this node."},
		func() float64 { return float64(countRules(n.hub.Catalog())) }))
	var kubernetes *policy.Kubernetes // set below, before anything asks
	watchFailing := func() bool { return kubernetes != nil && kubernetes.WatchFailing() }
	n.metrics.MustRegister(prometheus.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "bobbin_relaychannel_watch_failing", Help: "1 while this node cannot watch the RelayChannels on Kubernetes."},
		func() float64 {
			if watchFailing() {
				return 1
			}
			return 0
		}))
	feed := rulesfeed.New(watchFailing)
	n.adminRoutes.Handle("GET "+rulesfeed.Path, feed)
	publish := func(catalog *channel.Catalog) {
		n.hub.SetCatalog(catalog)
		feed.Publish(catalog)
	}

	switch c := n.config.Policy; {
	case len(c.Secrets) > 0 && c.Namespace == "":
		return errors.New("--kube-secrets needs --kube-namespace")
	case c.Path != "" && c.Namespace != "":
		return errors.New("give --channels or --kube-namespace, not both")
	case c.Path != "":
		return n.followFiles(c.Path, publish)
	case c.Namespace != "":
		var err error
		kubernetes, err = n.followKubernetes(c, publish)
		return err
	case n.config.DeclaredOnly:
		return errors.New("--declared-only needs --channels or --kube-namespace, or it would refuse every channel")
	}
	return nil
}

func (n *Node) followFiles(path string, publish func(*channel.Catalog)) error {
	source, err := policy.OpenFiles(path, n.log, publish)
	if err != nil {
		return fmt.Errorf("--channels: %w", err)
	}
	n.onReload(source.Reload)
	n.background(source.Run)
	return nil
}

func (n *Node) followKubernetes(c PolicyConfig, publish func(*channel.Catalog)) (*policy.Kubernetes, error) {
	config, err := n.kubeconfig(c.Kubeconfig)
	if err != nil {
		return nil, err
	}
	known := make(chan struct{})
	markKnown := sync.OnceFunc(func() { close(known) })
	source, err := policy.OpenKubernetes(config, c.Namespace, n.log, func(catalog *channel.Catalog) {
		publish(catalog)
		markKnown()
	})
	if err != nil {
		return nil, fmt.Errorf("--kube-namespace: %w", err)
	}
	if err := n.followSecrets(config, c); err != nil {
		return nil, fmt.Errorf("--kube-secrets: %w", err)
	}
	n.require("the RelayChannels from the Kubernetes API", known)
	n.background(source.Run)
	return source, nil
}

func (n *Node) kubeconfig(path string) (*rest.Config, error) {
	loadingRules := clientcmd.NewDefaultClientConfigLoadingRules()
	loadingRules.ExplicitPath, loadingRules.MigrationRules = path, nil
	config, err := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(loadingRules, &clientcmd.ConfigOverrides{}).ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, errors.New("--kube-namespace needs a pod's service account, --kubeconfig or KUBECONFIG")
	} else if err != nil {
		return nil, fmt.Errorf("--kube-namespace: %w", err)
	}
	config.UserAgent = "bobbin/" + n.config.Version
	return config, nil
}

func countRules(catalog *channel.Catalog) int {
	count := 0
	for range catalog.Channels() {
		count++
	}
	for range catalog.Prefixes() {
		count++
	}
	return count
}
