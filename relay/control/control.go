// Package control answers questions about a whole cluster, and acts on any of
// its peers and channels, from any node. The admin API and the backend API are
// both thin layers over it.
//
// A refusal is a reason.Reason. Any other error means that the outcome is unknown.
package control

import (
	"context"
	"encoding/json"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/history"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/ledger"
)

const (
	// queryTimeout is how long a list waits for each node. A slower node is reported as silent.
	queryTimeout = 3 * time.Second
	// actionTimeout is longer than the takeover of a silent node's shards.
	actionTimeout = 10 * time.Second
)

// A Network is the way to the other nodes. [cluster.Node] is the real one.
type Network interface {
	ID() cluster.NodeID
	Name() string
	Reaches(cluster.NodeID) bool
	Call(ctx context.Context, to cluster.NodeID, service string, request []byte) ([]byte, error)
	CallAll(ctx context.Context, service string, request []byte) []cluster.Answer
	HandleCall(service string, handler cluster.CallHandler)
}

// A Cluster knows its present and its former nodes. [cluster.Node] is the real one.
type Cluster interface {
	Members() []cluster.Member
	Absent() []cluster.AbsentNode
}

// Config names the parts of the node that a [Control] runs on.
type Config struct {
	Network Network
	Hub     *relay.Hub
	Ledger  *ledger.Ledger
	Metrics prometheus.Gatherer
	Version string
	// Cluster and History are optional. They add what is known of nodes that have gone.
	Cluster Cluster
	History *history.History
}

// A Control is safe for concurrent use.
type Control struct {
	config  Config
	hub     *relay.Hub
	network Network
	started time.Time
}

// New registers the services by which other nodes ask this one, so call it before the network starts.
func New(config Config) *Control {
	c := &Control{config: config, hub: config.Hub, network: config.Network, started: time.Now()}
	serve(c, nodesService, c.localNode)
	serve(c, channelsService, c.localChannels)
	serve(c, peersService, c.localPeers)
	serve(c, seatsService, c.localSeats)
	serve(c, disconnectsService, c.localDisconnects)
	serve(c, peerActionService, c.actOnLocalPeer)
	if config.History != nil {
		serve(c, inheritService, c.inheritDisconnects)
	}
	return c
}

func serve[Request, Answer any](c *Control, service string, answer func(context.Context, Request) (Answer, error)) {
	c.network.HandleCall(service, func(ctx context.Context, _ cluster.NodeID, body []byte) ([]byte, error) {
		var request Request
		if err := json.Unmarshal(body, &request); err != nil {
			return nil, err
		}
		result, err := answer(ctx, request)
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	})
}
