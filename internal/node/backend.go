package node

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/bobbin-relay/bobbin/internal/history"
	"github.com/bobbin-relay/bobbin/relay/backend"
	"github.com/bobbin-relay/bobbin/relay/control"
)

// BackendConfig configures tokens and the API for game backends.
type BackendConfig struct {
	// TokenKeyFile has the keys that players' tokens are checked against.
	TokenKeyFile string

	// Listen is off if empty.
	Listen                  string
	TokenFile               string
	TLSCertFile, TLSKeyFile string
	MaxBacklogBytes         int

	// Hooks are among connect, name and join.
	Hooks        []string
	HookTimeout  time.Duration
	HookFailOpen bool
}

func defaultBackend() BackendConfig {
	return BackendConfig{MaxBacklogBytes: 32 << 20, HookTimeout: 2 * time.Second}
}

type backendPart struct {
	broker        *backend.Broker
	control       *control.Control
	history       *history.History
	backendServer *backend.Server // nil unless this node listens for backends
}

func (c *BackendConfig) check(clustered bool) error {
	switch {
	case (c.TLSCertFile == "") != (c.TLSKeyFile == ""):
		return errors.New("--backend-tls-cert-file and --backend-tls-key-file go together")
	case len(c.Hooks) > 0 && c.Listen == "" && !clustered:
		return errors.New("--backend-hooks needs --backend-listen")
	case len(c.Hooks) > 0 && c.HookTimeout <= 0:
		return errors.New("--backend-hook-timeout must be above zero")
	}
	return nil
}

// prepareBackend runs before the hub exists: it adds its hooks to n.hubConfig.
func (n *Node) prepareBackend() error {
	c := n.config.Backend
	if err := c.check(n.cluster.GossipAddr() != ""); err != nil {
		return err
	}
	config := backend.Config{MaxBacklogBytes: c.MaxBacklogBytes, HookTimeout: c.HookTimeout, FailOpen: c.HookFailOpen, Logger: n.log, Metrics: n.metrics}
	for _, name := range c.Hooks {
		hook, err := backend.ParseHook(name)
		if err != nil {
			return fmt.Errorf("--backend-hooks: %w", err)
		}
		config.Hooks = append(config.Hooks, hook)
	}
	config.Locate = n.locate
	n.broker = backend.NewBroker(n.cluster, config)
	n.history = history.New(n.cluster)
	n.hubConfig.Observer = observer{Broker: n.broker, history: n.history}
	n.hubConfig.Approver = n.broker
	learned := make(chan struct{})
	n.require("the other nodes' backends", learned)
	n.background(func(ctx context.Context) {
		if waitFor(ctx, n.cluster.Joined()) {
			n.broker.Learn(ctx)
			close(learned)
			n.broker.Run(ctx)
		}
	})
	return nil
}

func (n *Node) startBackend() (err error) {
	n.control = control.New(control.Config{
		Network: n.cluster, Hub: n.hub, Ledger: n.ledger, Metrics: n.metrics, Version: n.config.Version,
		Cluster: n.cluster, History: n.history,
	})
	c := n.config.Backend
	if c.Listen == "" {
		return nil
	}
	config := backend.ServerConfig{Broker: n.broker, Control: n.control}
	config.Tokens, err = n.watchTokens(c.TokenFile)
	if err != nil {
		return fmt.Errorf("--backend-token-file: %w", err)
	}
	config.TLS, err = n.watchBackendCertificate()
	if err != nil {
		return fmt.Errorf("--backend-tls-cert-file: %w", err)
	}
	listener, err := net.Listen("tcp", c.Listen)
	if err != nil {
		return fmt.Errorf("open the backend port: %w", err)
	}
	if config.Tokens == nil && !isLoopback(listener) {
		listener.Close()
		return errors.New("--backend-listen is not on loopback, so it needs --backend-token-file")
	}
	n.listening(BackendListener, listener.Addr().String())
	n.backendServer = backend.NewServer(config)
	n.onClose(n.backendServer.Stop)
	n.running.Go(func() { _ = n.backendServer.Serve(limitControlPort(listener)) }) // ends with Stop
	n.background(func(ctx context.Context) {
		if waitFor(ctx, n.ready) {
			n.backendServer.Ready()
		}
	})
	return nil
}

// watchBackendCertificate returns nil if there is none.
func (n *Node) watchBackendCertificate() (*tls.Config, error) {
	c := n.config.Backend
	if c.TLSCertFile == "" {
		return nil, nil
	}
	get, err := n.watchKeyPair(c.TLSCertFile, c.TLSKeyFile)
	return &tls.Config{GetCertificate: get}, err
}

// drainBackend runs last in a drain, when the node's clients have gone.
func (n *Node) drainBackend(ctx context.Context) {
	n.broker.Drain(ctx)
	if err := n.control.HandOverDisconnects(ctx); err != nil {
		n.log.Info("no other node took over the list of disconnects", "cause", err)
	}
	if n.backendServer != nil {
		n.backendServer.Drain(ctx)
	}
}
