package node

import "github.com/bobbin-relay/bobbin/relay/cwdtp"

// CWDTPConfig configures the CWDTP protocol.
type CWDTPConfig struct {
	KeyHash cwdtp.KeyHash
}

func defaultCWDTP() CWDTPConfig { return CWDTPConfig{KeyHash: cwdtp.ASCIIKeyHash} }

func (n *Node) startCWDTP() error {
	config := cwdtp.Config{
		Hub: n.hub, Ledger: n.ledger, KeyHash: n.config.CWDTP.KeyHash,
		IdleTimeout: n.config.IdleTimeout, MaxBacklogBytes: n.config.Transport.MaxBacklogBytes,
	}
	for _, protocol := range cwdtp.Protocols(config) {
		n.game.HandleWebSocket(protocol)
	}
	return nil
}
