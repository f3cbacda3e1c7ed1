package node

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/memlimit"
	"github.com/bobbin-relay/bobbin/internal/reload"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// TransportConfig configures what all listeners share. A limit of zero is no limit.
type TransportConfig struct {
	MaxBacklogBytes, MemoryBudget, ConnectionMemory int
	// MaxConnections is lowered to what the node can serve, even from zero.
	MaxConnections, MaxConnectionsPerIP int

	TLSCertFile, TLSKeyFile string
	// AllowedOrigins allows all if empty.
	AllowedOrigins []string
	TrustedProxies []string
	ProxyProtocol  bool
	DenyListFile   string
}

func defaultTransport() TransportConfig {
	limit := memlimit.Limit()
	return TransportConfig{
		MaxBacklogBytes: 8 << 20, MemoryBudget: memoryBudgetFor(limit), ConnectionMemory: connectionMemoryFor(limit),
		MaxConnections: maxPeerIDs, MaxConnectionsPerIP: 256,
	}
}

type transportPart struct {
	transport *transport.Server
	game      *transport.Listener
	gameUDP   *transport.UDPSocket
}

// prepareTransport runs first: it sets n.batcher and opens the game port.
func (n *Node) prepareTransport() error {
	config, err := n.transportConfig()
	if err != nil {
		return err
	}
	n.transport, err = transport.NewServer(config)
	if err != nil {
		return err
	}
	n.batcher = n.transport
	n.onClose(n.transport.Close)
	if path := n.config.Transport.DenyListFile; path != "" {
		if err := n.watchFiles(n.applyDenyList, path); err != nil {
			return fmt.Errorf("--deny-list-file: %w", err)
		}
	}
	n.game, n.gameUDP, err = n.transport.ListenBoth(n.config.Listen)
	if err != nil {
		return fmt.Errorf("open the game port: %w", err)
	}
	n.game.HandleHealth("/healthz", n.gameHealth)
	n.listening(GameListener, n.game.Addr().String())
	return nil
}

// gameHealth tells load balancers whether to send new players. Unlike the admin
// port's /readyz, it fails during a drain. The port is public, so it gives no details.
func (n *Node) gameHealth() reason.Reason {
	switch {
	case n.hub.State() == cluster.Draining:
		return reason.Draining.Because("this server is shutting down")
	case n.readiness() != nil:
		return reason.NotReady.Because("this server is not ready for players")
	}
	return reason.Reason{}
}

// muteClients keeps clients from hearing of anything that follows, as after kill -9.
// Closing the transport then ends their sockets without a word.
func (n *Node) muteClients() {
	if n.transport != nil {
		n.transport.Mute()
	}
}

// startTransport runs last, when all protocols have registered: it begins to accept.
func (n *Node) startTransport() error {
	n.logConnectionLimit() // not earlier, so that a failure to start is the only line
	n.transport.Start()
	return nil
}

func (n *Node) transportConfig() (config transport.Config, err error) {
	c := n.config.Transport
	config = transport.Config{
		HandshakeTimeout: n.config.HandshakeTimeout, IdleTimeout: n.config.IdleTimeout,
		MaxBacklogBytes: c.MaxBacklogBytes, MemoryBudget: c.MemoryBudget, ConnectionMemory: c.ConnectionMemory,
		MaxConnections: n.maxConnections(), MaxConnectionsPerIP: c.MaxConnectionsPerIP, ProxyProtocol: c.ProxyProtocol,
		Ledger: n.ledger, Logger: n.log, Metrics: n.metrics,
	}
	if c.ConnectionMemory > 0 {
		config.ShortOfMemory = memlimit.NearlyReached // covers what no count includes
	}
	config.AllowedOrigins, err = transport.ParseOrigins(c.AllowedOrigins...)
	if err != nil {
		return config, fmt.Errorf("--allowed-origins: %w", err)
	}
	config.TrustedProxies, err = transport.ParseNetworks(c.TrustedProxies...)
	if err != nil {
		return config, fmt.Errorf("--trusted-proxies: %w", err)
	}
	switch {
	case c.ProxyProtocol && len(c.TrustedProxies) == 0:
		err = errors.New("--proxy-protocol needs --trusted-proxies")
	case (c.TLSCertFile == "") != (c.TLSKeyFile == ""):
		err = errors.New("--tls-cert-file and --tls-key-file go together")
	case c.TLSCertFile != "":
		config.GetCertificate, err = n.watchKeyPair(c.TLSCertFile, c.TLSKeyFile)
	}
	return config, err
}

// applyDenyList reads an address or network per line. A # begins a comment.
func (n *Node) applyDenyList(contents [][]byte) error {
	var entries []string
	for _, line := range reload.Lines(contents[0]) {
		entry, _, _ := strings.Cut(string(line), "#")
		entries = append(entries, strings.Fields(entry)...)
	}
	denied, err := transport.ParseNetworks(entries...)
	if err == nil {
		n.transport.SetDenied(denied)
	}
	return err
}
