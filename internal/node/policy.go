package node

import (
	"errors"
	"fmt"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/client-go/tools/clientcmd"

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
}

func (n *Node) startPolicy() error {
	n.metrics.MustRegister(prometheus.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "bobbin_relaychannels", Help: "RelayChannels in force on this node."},
		func() float64 { return float64(countRules(n.hub.Catalog())) }))
	switch c := n.config.Policy; {
	case c.Path != "" && c.Namespace != "":
		return errors.New("give --channels or --kube-namespace, not both")
	case c.Path != "":
		return n.followFiles(c.Path)
	case c.Namespace != "":
		return n.followKubernetes(c)
	case n.config.DeclaredOnly:
		return errors.New("--declared-only needs --channels or --kube-namespace, or it would refuse every channel")
	}
	return nil
}

func (n *Node) followFiles(path string) error {
	source, err := policy.OpenFiles(path, n.log, n.hub.SetCatalog)
	if err != nil {
		return fmt.Errorf("--channels: %w", err)
	}
	n.background(source.Run)
	return nil
}

func (n *Node) followKubernetes(c PolicyConfig) error {
	loadingRules := clientcmd.NewDefaultClientConfigLoadingRules()
	loadingRules.ExplicitPath, loadingRules.MigrationRules = c.Kubeconfig, nil
	config, err := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(loadingRules, &clientcmd.ConfigOverrides{}).ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return errors.New("--kube-namespace needs a pod's service account, --kubeconfig or KUBECONFIG")
	} else if err != nil {
		return fmt.Errorf("--kube-namespace: %w", err)
	}
	config.UserAgent = "bobbin/" + n.config.Version
	known := make(chan struct{})
	markKnown := sync.OnceFunc(func() { close(known) })
	source, err := policy.OpenKubernetes(config, c.Namespace, n.log, func(catalog *channel.Catalog) {
		n.hub.SetCatalog(catalog)
		markKnown()
	})
	if err != nil {
		return fmt.Errorf("--kube-namespace: %w", err)
	}
	n.require("the RelayChannels from the Kubernetes API", known)
	n.background(source.Run)
	return nil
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
