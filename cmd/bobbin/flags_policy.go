package main

import (
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/node"
)

func addPolicyFlags(flags *pflag.FlagSet, config *node.Config) {
	c := &config.Policy
	flags.StringVar(&c.Path, "channels", c.Path, "`path` of a file or folder of RelayChannel YAML, reloaded on change")
	flags.StringVar(&c.Namespace, "kube-namespace", c.Namespace, "watch the RelayChannels of this Kubernetes `namespace` instead")
	flags.StringVar(&c.Kubeconfig, "kubeconfig", c.Kubeconfig, "`file` that leads to the Kubernetes API (default: as for kubectl, or the pod's service account)")
	flags.StringToStringVar(&c.Secrets, "kube-secrets", c.Secrets, "mounted Secrets as `folder=name`, to read from the Kubernetes API during a drain, when the mounts no longer change")
}
