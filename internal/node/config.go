package node

import (
	"log/slog"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
)

// Config is all that `bobbin serve` can be told. Start from [DefaultConfig].
type Config struct {
	// Listen is the address for Lacewing on TCP and UDP, WebSocket and HTTP.
	Listen string

	Limits                                  relay.Limits
	DeclaredOnly, RequireToken, ChannelList bool
	// MessengerChannel is the bus that all Messenger clients join.
	MessengerChannel                            string
	HandshakeTimeout, IdleTimeout, DrainTimeout time.Duration
	ResumeWindow                                time.Duration
	// PublicAddresses are URLs at which clients can reach this node directly.
	PublicAddresses []string
	EvenOut         bool

	Cluster   ClusterConfig
	Transport TransportConfig
	Lacewing  LacewingConfig
	CWDTP     CWDTPConfig
	Messenger MessengerConfig
	Sockety   SocketyConfig
	Telehash  TelehashConfig
	Policy    PolicyConfig
	Admin     AdminConfig
	Backend   BackendConfig
	Tokens    TokensConfig

	Version string
	Logger  *slog.Logger
}

// DefaultConfig returns the configuration of a lone node.
func DefaultConfig() Config {
	return Config{
		Listen: ":6121",
		Limits: relay.Limits{
			MaxMessageBytes: 4 << 20, MaxMessageRate: 2000, MaxByteRate: 8 << 20, MaxChannelsPerPeer: 64, ResumeBytes: 1 << 20,
			MaxGatheredPeers: 128, MaxWrongCodes: 60, MaxPropertyKeys: 256, MaxChannelPropertyBytes: 64 << 10, MaxMemberPropertyBytes: 4 << 10, MaxListedBytes: 1 << 10,
		},
		EvenOut:          true,
		ChannelList:      true,
		MessengerChannel: "messenger",
		HandshakeTimeout: 10 * time.Second,
		IdleTimeout:      60 * time.Second,
		DrainTimeout:     30 * time.Second,
		ResumeWindow:     30 * time.Second,

		Cluster:   defaultCluster(),
		Transport: defaultTransport(),
		Lacewing:  defaultLacewing(),
		CWDTP:     defaultCWDTP(),
		Sockety:   defaultSockety(),
		Telehash:  defaultTelehash(),
		Admin:     defaultAdmin(),
		Backend:   defaultBackend(),
		Tokens:    defaultTokens(),
	}
}
