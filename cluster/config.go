package cluster

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Config describes one node. Without the two listen addresses the node is a
// cluster of one and opens no port.
type Config struct {
	// Name identifies the node to people. It need not be unique.
	Name string
	// ClusterName keeps apart clusters that share a network, or even a secret.
	ClusterName string
	// GossipListen and LinkListen are HOST:PORT.
	GossipListen, LinkListen string
	// AdvertiseIP is where others reach this node. It is detected if zero.
	AdvertiseIP netip.Addr
	// Join lists gossip addresses or DNS names, with or without a port.
	Join []string
	// Secrets are the cluster's secrets. The first is in use; all are accepted.
	Secrets [][]byte
	// LinkTimeout is how long a node may stay silent before it is out of
	// reach. Gossip's intervals are derived from it. Zero means [DefaultLinkTimeout].
	LinkTimeout time.Duration
	// LinkInterval is how often a busy link sends. Zero sends as often as the link can.
	LinkInterval time.Duration
	// MaxHandshakes bounds, for each of the two ports, the connections that have
	// not proved to be a node's. Zero means 1,024.
	MaxHandshakes int

	// Batcher, if set, is held while each batch from another node is handled.
	Batcher Batcher
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// DefaultLinkTimeout is long enough to outlast a slow garbage collection or a few lost packets.
const DefaultLinkTimeout = 3 * time.Second

// DefaultLinkInterval is an eighth of a frame at 60 Hz. A message crosses two links, and waits half of it at each.
const DefaultLinkInterval = 2 * time.Millisecond

// A Batcher defers what is written between Hold and Release, so that each
// client's socket is written once per batch.
type Batcher interface {
	Hold()
	Release()
}

const (
	// heartbeatsPerTimeout is how many heartbeats are sent in one LinkTimeout.
	heartbeatsPerTimeout = 6
	defaultMaxHandshakes = 1024
	// maxLinkBacklogBytes is a last resort: senders are held back long before.
	maxLinkBacklogBytes = 256 << 20
	// maxDatagramBacklogBytes is small because it is better to drop a blast than to deliver it late.
	maxDatagramBacklogBytes = 1 << 20
	// maxDeferredBytes bounds the frames of one link that wait for a [SlowReceiver].
	maxDeferredBytes = 8 << 20
	// MaxCallBytes bounds the request and the answer of a call.
	MaxCallBytes = 32 << 20
)

func (c *Config) heartbeatInterval() time.Duration { return c.LinkTimeout / heartbeatsPerTimeout }
