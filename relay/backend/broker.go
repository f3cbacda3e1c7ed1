// Package backend connects a cluster to its game's backends.
//
// A backend attaches to any one node, which announces it to all others. The node
// on which an event happens picks the subscribers and forwards the event to their
// nodes. Questions for approvers are routed in the same way. Every node therefore
// runs a [Broker], even if it has no [Server].
package backend

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const (
	announceService    = "backend.announce"
	rosterService      = "backend.roster"
	eventsService      = "backend.events"
	unsubscribeService = "backend.depart"
	approvalService    = "backend.inquiry"

	// callTimeout bounds the wait for a node that is silent but not yet out of reach.
	callTimeout = 5 * time.Second
	// maxAttached is the most subscriptions that a node serves, and also the most approvers.
	maxAttached = 128
)

// A Network is the way to the other nodes. [cluster.Node] is the real one.
type Network interface {
	ID() cluster.NodeID
	Name() string
	Members() []cluster.Member
	Reaches(cluster.NodeID) bool
	Call(ctx context.Context, to cluster.NodeID, service string, request []byte) ([]byte, error)
	CallAll(ctx context.Context, service string, request []byte) []cluster.Answer
	HandleCall(service string, handler cluster.CallHandler)
}

// Config describes a [Broker].
type Config struct {
	// MaxBacklogBytes limits the events queued for each subscriber and for each other node. Zero is no limit.
	MaxBacklogBytes int
	// Hooks are the requests that need approval.
	Hooks       []relay.RequestKind
	HookTimeout time.Duration
	// FailOpen approves a request that no backend answers.
	FailOpen bool

	// Locate is [relay.Hub.Locate]. Without it, a peer that resumes is taken to be on this node.
	Locate func(channel.PeerKey) (node cluster.NodeID, away bool)

	// Logger and Metrics may be nil.
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// A Broker is a hub's [relay.Observer], [relay.SessionObserver], [relay.StateObserver] and [relay.Approver].
// It is safe for concurrent use.
type Broker struct {
	config  Config
	network Network
	self    cluster.NodeID
	metrics *metrics

	// wanted has a bit for each feed that anyone in the cluster subscribes to.
	// Without subscribers, the message path reads only this and takes no lock.
	wanted atomic.Uint32

	// routing is read-locked from picking an event's subscribers until it is queued for them.
	routing    sync.RWMutex
	rosters    map[cluster.NodeID]*brokerpb.Roster
	routes     routes
	forwarders map[cluster.NodeID]*eventForwarder

	// mu guards the backends of this node. Lock order: routing, then mu.
	mu            sync.RWMutex
	version       uint64
	subscriptions map[uint64]*Subscription
	approvers     map[uint64]*approver
	draining      bool
	// flushed is set once a draining node has sent all its events.
	flushed bool

	// outdated says that some node may have an old roster of this one.
	outdated atomic.Bool
}

// NewBroker registers the services by which other nodes reach this one, so call it
// before the network starts. Call [Broker.Learn] and [Broker.Run] once it has started.
func NewBroker(network Network, config Config) *Broker {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	b := &Broker{
		config: config, network: network, self: network.ID(),
		rosters: map[cluster.NodeID]*brokerpb.Roster{}, forwarders: map[cluster.NodeID]*eventForwarder{},
		subscriptions: map[uint64]*Subscription{}, approvers: map[uint64]*approver{},
	}
	b.metrics = newMetrics(b)
	serve(network, announceService, b.handleAnnouncement)
	serve(network, eventsService, b.receiveBatch)
	serve(network, unsubscribeService, b.handleUnsubscribe)
	serve(network, approvalService, b.askLocalApprover)
	network.HandleCall(rosterService, func(context.Context, cluster.NodeID, []byte) ([]byte, error) {
		roster, _ := b.roster()
		return proto.Marshal(roster)
	})
	return b
}

// message is a pointer to a generated type T.
type message[T any] interface {
	*T
	proto.Message
}

func serve[T any, Request message[T]](network Network, service string, answer func(context.Context, cluster.NodeID, Request) (proto.Message, error)) {
	network.HandleCall(service, func(ctx context.Context, from cluster.NodeID, body []byte) ([]byte, error) {
		request := Request(new(T))
		if err := proto.Unmarshal(body, request); err != nil {
			return nil, err
		}
		result, err := answer(ctx, from, request)
		if err != nil {
			return nil, err
		}
		return proto.Marshal(result)
	})
}

// call calls a service of another node. It decodes the reply into answer, which may be nil.
func (b *Broker) call(ctx context.Context, to cluster.NodeID, service string, request, answer proto.Message) error {
	body, err := proto.Marshal(request)
	if err != nil {
		return err
	}
	body, err = b.network.Call(ctx, to, service, body)
	if err != nil || answer == nil {
		return err
	}
	return proto.Unmarshal(body, answer)
}
