// Package sockety lets Sockety clients join the relay's channels.
//
// Actions that begin with "relay." speak to the relay; any other goes to the
// client's latest channel. A payload is a hub message, and so is the reply to
// one. Files and streams take only their header through the hub.
// docs/reference/protocols/sockety.md is the manual.
package sockety

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/ledger"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

const protocolName = "sockety"

// The limits on one client.
const (
	maxRequests      = 1024
	maxOwedReplies   = 64 * maxRequests
	maxOpenTransfers = 256
	// heldMessages limits its unfinished messages, as a multiple of the largest payload.
	heldMessages = 2
	// leaveStallTimeouts is how many stall time-outs its leave may wait for its uploads.
	leaveStallTimeouts = 2
)

const (
	maxChunkBytes        = 128 << 10
	maxHeartbeatInterval = 20 * time.Second
)

// Config describes the protocol on one node.
type Config struct {
	Hub     *relay.Hub
	Cluster *cluster.Node
	Ledger  *ledger.Ledger
	Logger  *slog.Logger
	Metrics prometheus.Registerer

	// Strict sends what the specification allows and the real clients cannot
	// take: Abort, Go Away and a stream on a Response.
	Strict bool
	// ReplyTimeout is how long a peer has to answer a request, and StallTimeout
	// how long it may stall a transfer. Both must be positive.
	ReplyTimeout, StallTimeout time.Duration

	// These are as the transport has them.
	TLS             bool
	IdleTimeout     time.Duration
	MaxBacklogBytes int
}

// A server is what a node's sessions share.
type server struct {
	Config
	exchange          *transfer.Exchange
	maxMessageBytes   int
	chunkBytes        int
	heartbeatInterval time.Duration
}

// New returns the protocol for a listener. It must precede the cluster's start.
func New(config Config) transport.Protocol {
	s := &server{
		Config: config, maxMessageBytes: config.Hub.Limits().MaxMessageBytes,
		// A transfer leaves most of the backlog to other messages.
		chunkBytes:        min(maxChunkBytes, cmp.Or(config.MaxBacklogBytes/4, maxChunkBytes)),
		heartbeatInterval: min(maxHeartbeatInterval, cmp.Or(config.IdleTimeout/3, maxHeartbeatInterval)),
	}
	s.exchange = transfer.NewExchange(transfer.Config{
		Network: config.Cluster, ChunkBytes: s.chunkBytes, StallTimeout: config.StallTimeout, Strict: config.Strict, Logger: config.Logger,
	})
	promauto.With(config.Metrics).NewGaugeFunc(
		prometheus.GaugeOpts{Name: "bobbin_sockety_transfers", Help: "Messages with files or streams that this node's clients have under way."},
		func() float64 { return float64(s.exchange.Uploads()) })
	return transport.Protocol{
		Name: protocolName, Open: s.open, TLS: config.TLS,
		Refusal: func(why reason.Reason) []byte { return append(hello(), s.closePackets(why)...) },
	}
}

func hello() []byte { return packet.AppendHello(nil, packet.MaxLanes) }

func (s *server) closePackets(why reason.Reason) []byte {
	packets := encodeNotice(closingNotice, notice.Sockety{}.Because(why))
	if s.Strict {
		packets = append(packets, packet.GoAwayByte)
	}
	return packets
}

func (s *server) countDrop(why reason.Code) { s.Ledger.Dropped(protocolName, why, 1) }
