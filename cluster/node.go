package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
	"github.com/bobbin-relay/bobbin/cluster/internal/pace"
	"github.com/bobbin-relay/bobbin/cluster/internal/rawtcp"
	"github.com/bobbin-relay/bobbin/cluster/internal/secret"
	"github.com/bobbin-relay/bobbin/internal/connlimit"
)

// NodeLane is the lane for frames that belong to no shard. Each shard has the
// lane of its own number.
const NodeLane = Shards

// A Receiver takes what arrives over the links. Calls about one node never
// overlap, and must not block.
type Receiver interface {
	// Linked says that a link to the node has connected or reconnected. Frames
	// sent earlier, in either direction, may have been lost.
	Linked(node NodeID, name string)
	// Lost says that the node is out of reach, until the next Linked.
	Lost(node NodeID)
	// Receive takes a frame, which is valid only during the call. An error
	// makes the link reconnect.
	Receive(from NodeID, lane int, frame []byte) error
}

// A SlowReceiver is a [Receiver] that takes long over some frames. These are passed to it
// on a goroutine of their own, so calls of Receive for different lanes may overlap.
type SlowReceiver interface {
	Receiver
	// IsSlow reports whether the other lanes should go on while the frame is handled.
	IsSlow(lane int, frame []byte) bool
}

// A Member is a node of the cluster.
type Member struct {
	ID   NodeID
	Name string
	// State and Shards are as last gossiped.
	State  State
	Shards ShardSet
}

// A Node is this process's part in a cluster. It is safe for concurrent use.
type Node struct {
	config   Config
	id       NodeID
	log      *slog.Logger
	metrics  *metrics
	receiver Receiver
	services services
	absent   absentNodes
	keys     atomic.Pointer[secret.Keys]
	identity atomic.Pointer[linkpb.Identity] // copied on write

	// These four are nil in a cluster of one.
	gossip   *gossip
	listener net.Listener
	server   *grpc.Server
	pacer    *pace.Pacer

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	leaving atomic.Bool // this node has said goodbye

	joined     chan struct{}
	joinStatus atomic.Pointer[joinStatus]
	joinLog    logThrottle

	mu      sync.Mutex // serialises changes to links
	started bool
	links   atomic.Pointer[map[NodeID]*link] // copied on write
}

// Listen opens the node's ports. Register services, then call [Node.Start].
func Listen(config Config) (*Node, error) {
	config.LinkTimeout = cmp.Or(config.LinkTimeout, DefaultLinkTimeout)
	config.MaxHandshakes = cmp.Or(config.MaxHandshakes, defaultMaxHandshakes)
	n := &Node{
		config: config,
		id:     1 + rand.N[NodeID](math.MaxUint32),
		log:    cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		joined: make(chan struct{}),
	}
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.links.Store(&map[NodeID]*link{})
	n.joinStatus.Store(&joinStatus{phase: phaseStarting})
	n.registerCallBack()
	n.identity.Store(&linkpb.Identity{
		Id: uint32(n.id), Name: config.Name, StartedUnixNano: time.Now().UnixNano(),
		OldestVersion: oldestVersion, NewestVersion: newestVersion,
	})
	if config.GossipListen != "" || config.LinkListen != "" {
		if err := n.openPorts(); err != nil {
			return nil, err
		}
	}
	n.metrics = newMetrics(config.Metrics, n)
	return n, nil
}

func (n *Node) openPorts() error {
	if n.config.GossipListen == "" || n.config.LinkListen == "" {
		return errors.New("a cluster node needs both a gossip address and a link address")
	}
	for _, seed := range n.config.Join {
		if _, _, err := splitSeed(seed, n.config.GossipListen); err != nil {
			return err
		}
	}
	keys, err := secret.Derive(n.config.ClusterName, n.config.Secrets)
	if err != nil {
		return err
	}
	n.keys.Store(keys)
	n.listener, err = net.Listen("tcp", n.config.LinkListen)
	if err != nil {
		return fmt.Errorf("open the link port (--link-listen): %w", err)
	}
	n.pacer, err = pace.New(n.config.LinkInterval)
	if err != nil {
		n.listener.Close()
		return fmt.Errorf("start the links' timer: %w", err)
	}
	n.gossip, err = startGossip(n)
	if err != nil {
		n.pacer.Close()
		n.listener.Close()
		return err
	}
	n.server = newServer(n)
	return nil
}

// Start links the node to the others and tells receiver what they send.
func (n *Node) Start(receiver Receiver) {
	n.mu.Lock()
	n.receiver = receiver
	n.started = true
	n.mu.Unlock()
	if n.gossip == nil {
		close(n.joined)
		return
	}
	listener := connlimit.New(n.config.MaxHandshakes, math.MaxInt).Listener(rawtcp.Listener{Listener: n.listener})
	n.running.Go(func() { _ = n.server.Serve(listener) }) // ends with Close
	n.running.Go(n.pacer.Run)
	n.running.Go(n.gossip.linkLoop)
	n.running.Go(n.gossip.publishLoop)
	n.running.Go(n.joinLoop)
	n.running.Go(n.heartbeatLoop)
}

// Close says goodbye to the others and closes the node's ports.
func (n *Node) Close() {
	if n.gossip != nil {
		n.sayGoodbye()
		n.gossip.leave()
	}
	n.Abort()
}

// Abort closes the node's ports without a goodbye, as a crash would.
func (n *Node) Abort() {
	n.mu.Lock()
	n.stop()
	n.mu.Unlock()
	if n.gossip != nil {
		n.listener.Close()
		n.server.Stop()
		n.gossip.close()
		n.pacer.Close()
	}
	n.running.Wait()
}

// ID returns the node's id.
func (n *Node) ID() NodeID { return n.id }

// Name returns the node's name.
func (n *Node) Name() string { return n.config.Name }

// GossipAddr returns the address by which others can join, or "" in a cluster of one.
func (n *Node) GossipAddr() string {
	if n.gossip == nil {
		return ""
	}
	return n.gossip.address
}

// LinkAddr returns the address at which others link to this node, or "" in a cluster of one.
func (n *Node) LinkAddr() string { return n.identity.Load().LinkAddress }

// Members returns this node and those that it can reach, by ascending id.
func (n *Node) Members() []Member {
	members := []Member{memberOf(n.identity.Load())}
	for _, l := range *n.links.Load() {
		if l.reachable.Load() {
			members = append(members, memberOf(l.identity.Load()))
		}
	}
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.ID, b.ID) })
	return members
}

// Reaches reports whether the node is this one or within its reach.
func (n *Node) Reaches(node NodeID) bool {
	l := n.link(node)
	return node == n.id || l != nil && l.reachable.Load()
}

func memberOf(identity *linkpb.Identity) Member {
	m := Member{ID: NodeID(identity.Id), Name: identity.Name, State: State(identity.State)}
	copy(m.Shards[:], identity.Shards)
	return m
}

// Announce gossips this node's state and the shards that it owns. It does not block.
func (n *Node) Announce(state State, shards ShardSet) {
	n.editIdentity(func(identity *linkpb.Identity) {
		identity.State = uint32(state)
		identity.Shards = shards[:]
	})
	if n.gossip != nil {
		notify(n.gossip.identityChanged)
	}
}

// CheckSecrets returns an error if a cluster cannot use the secrets.
func CheckSecrets(secrets [][]byte) error {
	_, err := secret.Derive("", secrets)
	return err
}

// SetSecrets replaces the cluster's secrets. Links that are up stay up.
func (n *Node) SetSecrets(secrets [][]byte) error {
	keys, err := secret.Derive(n.config.ClusterName, secrets)
	if err != nil || n.gossip == nil {
		return err
	}
	n.keys.Store(keys)
	return n.gossip.setKeys(keys.Gossip)
}

// Send queues one frame, given in parts, for another node. It copies the frame
// and never blocks. Frames of one lane arrive in order and without gaps until
// the receiver is told Linked or Lost.
func (n *Node) Send(to NodeID, lane int, parts ...[]byte) { n.send(to, lane, false, parts) }

// SendLazily is [Node.Send] for a frame that nobody waits for. It goes with the
// link's next batch, and is written on its own only if none comes for about 20 ms.
func (n *Node) SendLazily(to NodeID, lane int, parts ...[]byte) { n.send(to, lane, true, parts) }

func (n *Node) send(to NodeID, lane int, lazy bool, parts [][]byte) {
	l := n.link(to)
	if l == nil {
		return
	}
	s := l.ordered.current.Load()
	if s == nil {
		return
	}
	if queued := s.push(lane, lazy, nil, parts...); !queued {
		s.end(errBacklog)
	}
}

// notify signals on a channel of capacity one, unless a signal already waits.
func notify(signal chan struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

// sleep waits for d. It returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
