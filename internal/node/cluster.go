package node

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/keyfile"
	"github.com/bobbin-relay/bobbin/internal/reload"
)

// ClusterConfig places a node in a cluster. Without the two listen addresses it runs alone.
type ClusterConfig struct {
	NodeName, ClusterName     string
	GossipListen, LinkListen  string
	AdvertiseIP               netip.Addr
	Join                      []string
	SecretFile                string
	LinkTimeout, LinkInterval time.Duration
}

// minLinkTimeout keeps the heartbeat interval, a sixth of the timeout, at or above the hub's tick.
const minLinkTimeout = 600 * time.Millisecond

// maxLinkInterval is well below the shortest heartbeat interval.
const maxLinkInterval = 50 * time.Millisecond

func defaultCluster() ClusterConfig {
	name, err := os.Hostname()
	if err != nil {
		name = "bobbin"
	}
	return ClusterConfig{NodeName: name, ClusterName: "bobbin", LinkTimeout: cluster.DefaultLinkTimeout, LinkInterval: cluster.DefaultLinkInterval}
}

func (c *ClusterConfig) check() error {
	switch clustered := c.GossipListen != ""; {
	case clustered != (c.LinkListen != ""):
		return errors.New("--gossip-listen and --link-listen go together")
	case !clustered && len(c.Join) > 0:
		return errors.New("--join needs --gossip-listen and --link-listen")
	case clustered && c.SecretFile == "":
		return errors.New("a cluster node needs --cluster-secret-file")
	case c.NodeName == "" || c.ClusterName == "":
		return errors.New("--node-name and --cluster-name must not be empty")
	case c.LinkTimeout < minLinkTimeout:
		return errors.New("--link-timeout must be at least " + minLinkTimeout.String())
	case c.LinkInterval < 0 || c.LinkInterval > maxLinkInterval:
		return errors.New("--link-interval must be from 0 to " + maxLinkInterval.String())
	}
	return nil
}

func (n *Node) openCluster() error {
	c := n.config.Cluster
	if err := c.check(); err != nil {
		return err
	}
	config := cluster.Config{
		Name: c.NodeName, ClusterName: c.ClusterName, GossipListen: c.GossipListen, LinkListen: c.LinkListen,
		AdvertiseIP: c.AdvertiseIP, Join: c.Join, LinkTimeout: c.LinkTimeout, LinkInterval: c.LinkInterval,
		MaxHandshakes: descriptorShare(descriptorLimit()), Batcher: n.batcher, Logger: n.log, Metrics: n.metrics,
	}
	var watcher *reload.Watcher
	var err error
	if c.GossipListen != "" {
		watcher, err = n.overlay.Load(func(contents [][]byte) error {
			secrets, warnings, err := keyfile.Secrets(contents[0])
			if err != nil {
				return err
			}
			n.warnAboutFile(c.SecretFile, warnings)
			if n.cluster == nil {
				config.Secrets = secrets
				return nil
			}
			return n.cluster.SetSecrets(secrets)
		}, c.SecretFile)
		if err != nil {
			return fmt.Errorf("--cluster-secret-file: %w", err)
		}
	}
	n.cluster, err = cluster.Listen(config)
	if err != nil {
		return err
	}
	if watcher != nil {
		n.runWatcher(watcher)
		n.listening(GossipListener, n.cluster.GossipAddr())
		n.listening(LinkListener, n.cluster.LinkAddr())
	}
	n.require("the other nodes", n.cluster.Joined())
	return nil
}
