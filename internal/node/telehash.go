package node

import (
	"errors"
	"fmt"
	"os"

	"github.com/bobbin-relay/bobbin/relay/telehash"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

// TelehashConfig configures the Telehash protocol.
type TelehashConfig struct {
	// Listen is off if empty.
	Listen     string
	KeyFile    string
	CipherSets []string
	// Advertise has the addresses of the seeds JSON. By default that is the listener's.
	Advertise []string
}

func defaultTelehash() TelehashConfig { return TelehashConfig{CipherSets: []string{"3a", "1a"}} }

func (n *Node) startTelehash() error {
	c := n.config.Telehash
	if c.Listen == "" {
		return nil
	}
	id, err := n.telehashIdentity()
	if err != nil {
		return err
	}
	socket, err := n.transport.ListenUDP(c.Listen)
	if err != nil {
		return fmt.Errorf("open the telehash port: %w", err)
	}
	n.listening(TelehashListener, socket.Addr().String())
	endpoint, err := telehash.New(telehash.Config{
		Identity: id, CipherSets: c.CipherSets,
		HandshakeTimeout: n.config.HandshakeTimeout, IdleTimeout: n.config.IdleTimeout, MaxBacklogBytes: n.config.Transport.MaxBacklogBytes,
		Hub: n.hub, Cluster: n.cluster, Transport: n.transport, Socket: socket, Ledger: n.ledger, Logger: n.log,
	})
	if err != nil {
		return fmt.Errorf("--telehash-cipher-sets: %w", err)
	}
	n.onDrain(endpoint.Drain)
	n.onClose(endpoint.Close)
	if len(c.Advertise) == 0 {
		c.Advertise = []string{socket.Addr().String()}
	}
	seeds, err := endpoint.Seeds(c.Advertise)
	if err != nil {
		return fmt.Errorf("--telehash-advertise: %w", err)
	}
	n.adminRoutes.Handle("GET /api/v1/telehash/seeds", seeds)
	n.log.Info("serving telehash", "hashname", endpoint.Hashname(), "cipher_sets", c.CipherSets)
	return nil
}

func (n *Node) telehashIdentity() (identity.Identity, error) {
	path := n.config.Telehash.KeyFile
	if path == "" {
		if n.config.Cluster.GossipListen != "" {
			return identity.Identity{}, errors.New("a cluster node with --telehash-listen needs --telehash-key-file; make one with `bobbin telehash-key`")
		}
		n.log.Warn("using a temporary telehash identity, which ends with this process; keep one with --telehash-key-file")
		return identity.Generate(), nil
	}
	contents, err := os.ReadFile(path)
	if err != nil {
		return identity.Identity{}, fmt.Errorf("--telehash-key-file: %w", err)
	}
	id, err := identity.Parse(contents)
	if err != nil {
		return id, fmt.Errorf("--telehash-key-file %q: %w", path, err)
	}
	return id, nil
}
