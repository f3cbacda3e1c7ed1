// Package node puts the parts of one relay together, runs them and drains them.
// Each part has a file here with its configuration and its start.
package node

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/reload"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/ledger"
)

// A Node is one running relay. Several can share a process.
type Node struct {
	config  Config
	log     *slog.Logger
	metrics *prometheus.Registry
	ledger  *ledger.Ledger

	batcher   cluster.Batcher
	cluster   *cluster.Node
	hubConfig relay.Config // parts that start before the hub add their hooks
	hub       *relay.Hub
	// adminRoutes are served on the admin listener; those under /api/ need its token.
	adminRoutes *http.ServeMux
	transportPart
	backendPart

	// overlay replaces watched files during a drain on Kubernetes.
	overlay reload.Overlay

	addrs         map[string]string
	prerequisites []prerequisite
	ready         chan struct{}

	ctx       context.Context
	stop      context.CancelFunc
	running   sync.WaitGroup
	reloaders []func()
	drainers  []func(context.Context)
	closers   []func()
	closing   sync.Once
}

// The names of a node's listeners.
const (
	GameListener      = "game"
	MessengerListener = "messenger"
	SocketyListener   = "sockety"
	TelehashListener  = "telehash"
	AdminListener     = "admin"
	BackendListener   = "backend"
	GossipListener    = "gossip"
	LinkListener      = "link"
)

// Start opens the node's ports and begins to join its cluster.
func Start(config Config) (*Node, error) {
	n := &Node{
		config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), metrics: prometheus.NewRegistry(),
		adminRoutes: http.NewServeMux(), addrs: map[string]string{}, ready: make(chan struct{}),
	}
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	n.ledger = ledger.New(n.log, n.metrics)
	for _, step := range []func() error{
		n.prepareTransport, n.openCluster, n.prepareBackend, n.prepareTokens, n.startHub, n.startPolicy,
		n.startLacewing, n.startCWDTP, n.startMessenger, n.startSockety, n.startTelehash,
		n.startBackend, n.startAdmin, n.startTransport,
	} {
		if err := step(); err != nil {
			n.Abort()
			return nil, err
		}
	}
	n.cluster.Start(n.hub)
	n.background(n.hub.Run)
	n.log.Info("started", "node", n.Name(), "version", config.Version, "listeners", n.addrs)
	n.background(n.activate) // last, so that "ready" follows "started" in the log
	return n, nil
}

// budgetPerChannel sets the number of channels at which a node is crowded. That many
// channels take about a third of the memory budget, on top of the budget itself.
const budgetPerChannel = 8 << 10

// What is kept for players who may resume can take a quarter as much as the memory budget.
const resumeShareOfBudget = 4

// Properties can take as much again.
const propertyShareOfBudget = 4

func (n *Node) startHub() error {
	c := n.hubConfig
	c.Limits = n.config.Limits
	c.Limits.CrowdedChannels = n.config.Transport.MemoryBudget / budgetPerChannel
	c.Limits.TotalResumeBytes = n.config.Transport.MemoryBudget / resumeShareOfBudget
	c.Limits.TotalPropertyBytes = n.config.Transport.MemoryBudget / propertyShareOfBudget
	c.Limits.MaxAway = cmp.Or(n.config.Transport.MaxConnections, maxPeerIDs)
	c.Limits.MaxAwayPerAddress = n.config.Transport.MaxConnectionsPerIP
	c.Denied = n.transport
	c.ResumeWindow = n.config.ResumeWindow
	c.EvenOut = n.config.EvenOut
	c.DeclaredOnly = n.config.DeclaredOnly
	c.RequireToken = n.config.RequireToken
	c.HideChannelList = !n.config.ChannelList
	c.Masterless = n.config.MessengerChannel
	c.Ledger = n.ledger
	c.Logger = n.log
	c.Metrics = n.metrics
	n.hub = relay.New(n.cluster, c)
	n.registerDrainGauge()
	return n.SetPublicAddresses(n.config.PublicAddresses)
}

// Name returns the node's name.
func (n *Node) Name() string { return n.config.Cluster.NodeName }

// Addr returns the address of one of the node's listeners, or "" if that is off.
func (n *Node) Addr(listener string) string { return n.addrs[listener] }

// Hub returns the node's hub.
func (n *Node) Hub() *relay.Hub { return n.hub }

// Cluster returns the node's part in its cluster.
func (n *Node) Cluster() *cluster.Node { return n.cluster }

// Metrics returns the node's metrics.
func (n *Node) Metrics() prometheus.Gatherer { return n.metrics }

// Close ends the node at once, with a goodbye to the others.
func (n *Node) Close() { n.shutdown((*cluster.Node).Close) }

// Abort ends the node as kill -9 would: its clients and the other nodes hear nothing more from it.
func (n *Node) Abort() {
	n.muteClients()
	n.shutdown((*cluster.Node).Abort)
}

func (n *Node) shutdown(leave func(*cluster.Node)) {
	n.closing.Do(func() {
		if n.cluster != nil {
			leave(n.cluster)
		}
		n.stop()
		for _, closer := range slices.Backward(n.closers) {
			closer()
		}
		n.running.Wait()
	})
}

// The parts call the following methods while the node starts.

func (n *Node) listening(listener, addr string) { n.addrs[listener] = addr }

// background runs a function whose context ends with the node.
func (n *Node) background(run func(context.Context)) { n.running.Go(func() { run(n.ctx) }) }

func (n *Node) onClose(closer func()) { n.closers = append(n.closers, closer) }
