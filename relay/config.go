package relay

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/ledger"
)

// Config describes a [Hub]. The zero Config admits everyone and limits nothing.
type Config struct {
	Limits Limits
	// DeclaredOnly refuses channels that the catalog does not cover.
	DeclaredOnly bool
	// RequireToken applies that rule to every channel.
	RequireToken bool
	// RequireTokenToConnect refuses a connect that no valid token has preceded. A resume needs none.
	RequireTokenToConnect bool
	// HideChannelList makes the list that clients ask for empty.
	HideChannelList bool
	// Masterless names a channel that never has a master.
	Masterless string
	// ResumeWindow is how long a session is held without a connection. Zero turns resumption off.
	ResumeWindow time.Duration
	// EvenOut lets a node with far more than its share of players send resumable ones back to the load balancer.
	EvenOut bool

	// Each of these may be nil.
	// Denied is the deny list, which also ends sessions that have no connection.
	Denied   AddressList
	Tokens   TokenVerifier
	Approver Approver
	Observer Observer
	Ledger   *ledger.Ledger
	Logger   *slog.Logger
	Metrics  prometheus.Registerer
	// Random draws peer ids, and MatchCodes the names of quick matches. Tests set them to repeat a run.
	Random, MatchCodes *rand.Rand
}

// An AddressList is a set of client addresses.
type AddressList interface {
	Denies(netip.Addr) bool
}

// Limits apply to each peer. Zero is no limit.
type Limits struct {
	MaxMessageBytes int
	// MaxMessageRate and MaxByteRate are per second, and a second's worth may come at once.
	MaxMessageRate, MaxByteRate int
	MaxChannelsPerPeer          int
	// Once the node's peers are in CrowdedChannels channels, each may be in only a few.
	CrowdedChannels int

	// MaxGatheredPeers is the size above which a channel's members stay spread over the nodes.
	MaxGatheredPeers int
	// MaxWrongCodes is how many joins a minute may look for a channel that does not exist, from one address.
	MaxWrongCodes int

	// These bound one channel's or member's properties. The bytes are those of keys and values.
	MaxPropertyKeys, MaxChannelPropertyBytes, MaxMemberPropertyBytes, MaxListedBytes int
	// Once the node's channels have TotalPropertyBytes, its peers and backends may add only to small stores.
	TotalPropertyBytes int

	// ResumeBytes is how much of a channel is kept for members that may resume. Here zero is nothing.
	ResumeBytes int
	// TotalResumeBytes bounds that for all channels of the node.
	TotalResumeBytes int
	// MaxAway and MaxAwayPerAddress bound the sessions that are held after their connection to this node has ended.
	MaxAway, MaxAwayPerAddress int
}

func (l *Limits) allowsAway(held, heldFromAddress int) bool {
	return (l.MaxAway == 0 || held < l.MaxAway) && (l.MaxAwayPerAddress == 0 || heldFromAddress < l.MaxAwayPerAddress)
}

// A Network is the hub's way to the other nodes. [cluster.Node] is the real one.
type Network interface {
	ID() cluster.NodeID
	Name() string
	Announce(cluster.State, cluster.ShardSet)
	Send(to cluster.NodeID, lane int, parts ...[]byte)
	SendDatagram(to cluster.NodeID, service string, parts ...[]byte) bool
	HandleDatagram(service string, handler cluster.DatagramHandler)
	CallAll(ctx context.Context, service string, request []byte) []cluster.Answer
	HandleCall(service string, handler cluster.CallHandler)
}

// A VersionedNetwork is a [Network] that knows link versions. On any other, all nodes have version 1.
type VersionedNetwork interface {
	// LinkVersion returns the newest version that this node and a linked one both speak.
	LinkVersion(cluster.NodeID) uint32
}
