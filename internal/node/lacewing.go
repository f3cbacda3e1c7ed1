package node

import (
	"cmp"

	"github.com/bobbin-relay/bobbin/relay/lacewing"
)

// LacewingConfig configures the Lacewing protocol.
type LacewingConfig struct {
	// Welcome greets each client. If empty, the greeting names the version and the node.
	Welcome        string
	UDPSourceMatch lacewing.SourceMatch
}

func defaultLacewing() LacewingConfig { return LacewingConfig{UDPSourceMatch: lacewing.MatchSubnet} }

func (n *Node) startLacewing() error {
	c := n.config
	server := lacewing.Serve(lacewing.Config{
		Hub: n.hub, Cluster: n.cluster, Ledger: n.ledger,
		Welcome:     cmp.Or(c.Lacewing.Welcome, "Bobbin "+cmp.Or(c.Version, "(devel)")+" on node "+n.Name()),
		SourceMatch: c.Lacewing.UDPSourceMatch, MaxBacklogBytes: c.Transport.MaxBacklogBytes,
		HandshakeTimeout: c.HandshakeTimeout, IdleTimeout: c.IdleTimeout,
	}, n.transport, n.game, n.gameUDP)
	n.background(server.Run)
	n.onDrain(server.Drain)
	return nil
}
