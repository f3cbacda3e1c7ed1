package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/hashicorp/memberlist"
	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
)

// maxNameBytes keeps a node's identity within memberlist's 512 bytes of metadata.
const maxNameBytes = 253

// gossip wraps memberlist. It finds the other nodes, and publishes this node's identity to them.
type gossip struct {
	node     *Node
	list     *memberlist.Memberlist
	keyring  *memberlist.Keyring
	address  string
	departed departedNodes

	identityChanged, membersChanged chan struct{}

	mu      sync.Mutex
	members map[NodeID]gossipMember

	closing sync.Mutex // memberlist panics if Leave follows Shutdown
	closed  bool
}

type gossipMember struct {
	identity *linkpb.Identity
	address  string
}

func startGossip(n *Node) (*gossip, error) {
	if len(n.config.Name) > maxNameBytes || len(n.config.ClusterName) > maxNameBytes || !utf8.ValidString(n.config.Name) {
		return nil, fmt.Errorf("a node's name and its cluster's must be UTF-8 of at most %d bytes", maxNameBytes)
	}
	bind, err := net.ResolveTCPAddr("tcp", n.config.GossipListen)
	if err != nil {
		return nil, fmt.Errorf("open the gossip port (--gossip-listen): %w", err)
	}
	g := &gossip{
		node: n, members: map[NodeID]gossipMember{},
		identityChanged: make(chan struct{}, 1), membersChanged: make(chan struct{}, 1),
	}
	keys := n.keys.Load().Gossip
	g.keyring, err = memberlist.NewKeyring(keys, keys[0])
	if err != nil {
		return nil, err
	}
	ip, err := n.advertiseIP(bind)
	if err != nil {
		return nil, err
	}
	logger := log.New(gossipLog{n.log}, "", 0)
	port, err := openGossipPort(n, bind, logger)
	if err != nil {
		return nil, fmt.Errorf("open the gossip port (--gossip-listen): %w", err)
	}
	g.list, err = memberlist.Create(g.configure(port, ip, logger))
	if err != nil {
		_ = port.Shutdown() // it returns no error
		return nil, fmt.Errorf("start gossip: %w", err)
	}
	local := g.list.LocalNode()
	g.address = local.Address()
	link := *n.listener.Addr().(*net.TCPAddr)
	if link.IP.IsUnspecified() || n.config.AdvertiseIP.IsValid() {
		link.IP = local.Addr
	}
	n.editIdentity(func(identity *linkpb.Identity) { identity.LinkAddress = link.String() })
	if err := g.list.UpdateNode(time.Millisecond); err != nil {
		notify(g.identityChanged) // another node has joined already; publishLoop will tell it
	}
	return g, nil
}

func (g *gossip) configure(port *gossipPort, advertised netip.Addr, logger *log.Logger) *memberlist.Config {
	own := &g.node.config
	c := memberlist.DefaultLANConfig()
	// The id keeps a restarted node from conflicting with its previous run.
	c.Name = own.Name + "-" + g.node.id.String()
	c.Label = own.ClusterName
	c.Keyring = g.keyring
	c.Transport = port
	c.BindPort = port.GetAutoBindPort()
	c.AdvertiseAddr = advertised.String()
	c.AdvertisePort = c.BindPort
	c.ProbeInterval = own.heartbeatInterval()
	c.ProbeTimeout = c.ProbeInterval / 2
	c.SuspicionMaxTimeoutMult = 2
	c.GossipInterval = c.ProbeInterval / 5
	c.TCPTimeout = own.LinkTimeout
	c.EnableCompression = false // a compressor needs much memory, and the packets are small
	c.Delegate, c.Events = g, g
	c.Logger = logger
	return c
}

// linkLoop starts a link to each node that gossip finds. It also runs on a timer,
// because a link may give up just as its node comes back.
func (g *gossip) linkLoop() {
	n := g.node
	ticker := time.NewTicker(n.config.heartbeatInterval())
	defer ticker.Stop()
	for {
		members := g.snapshot()
		for id, m := range members {
			if g.departed.hasLeft(id) {
				continue
			}
			if l := n.ensureLink(m.identity); l != nil {
				l.identity.Store(m.identity)
			}
		}
		for id, l := range *n.links.Load() {
			_, alive := members[id]
			l.aliveInGossip.Store(alive)
		}
		select {
		case <-n.ctx.Done():
			return
		case <-g.membersChanged:
		case <-ticker.C:
		}
	}
}

// publishLoop spreads this node's identity whenever it changes.
func (g *gossip) publishLoop() {
	for {
		select {
		case <-g.node.ctx.Done():
			return
		case <-g.identityChanged:
			// A timeout is harmless: the update stays queued.
			_ = g.list.UpdateNode(TickInterval)
		}
	}
}

func (g *gossip) snapshot() map[NodeID]gossipMember {
	g.mu.Lock()
	defer g.mu.Unlock()
	return maps.Clone(g.members)
}

func (g *gossip) setKeys(keys [][]byte) error {
	// RemoveKey shifts a slice that memberlist reads without a lock, unless it removes
	// the last key. So move the new keys to the front, and remove the old ones from the end.
	for _, key := range slices.Backward(keys) {
		if err := errors.Join(g.keyring.AddKey(key), g.keyring.UseKey(key)); err != nil {
			return err
		}
	}
	for _, old := range slices.Backward(slices.Clone(g.keyring.GetKeys())) {
		if slices.ContainsFunc(keys, func(key []byte) bool { return bytes.Equal(key, old) }) {
			continue
		}
		if err := g.keyring.RemoveKey(old); err != nil {
			return err
		}
	}
	return nil
}

func (g *gossip) leave() {
	g.closing.Lock()
	defer g.closing.Unlock()
	if !g.closed {
		// The links have said goodbye already, so it does not matter if this times out.
		_ = g.list.Leave(min(g.node.config.heartbeatInterval(), 3*TickInterval))
	}
}

func (g *gossip) close() {
	g.closing.Lock()
	defer g.closing.Unlock()
	g.closed = true
	_ = g.list.Shutdown() // it logs its own errors and returns none
}

// The delegate methods run under memberlist's locks: they copy, signal and return.

func (g *gossip) NodeMeta(int) []byte {
	meta, _ := proto.Marshal(g.node.identity.Load()) // fails only on a name that is not UTF-8
	return meta
}

func (g *gossip) NotifyJoin(node *memberlist.Node)   { g.updateMember(node, true) }
func (g *gossip) NotifyUpdate(node *memberlist.Node) { g.updateMember(node, true) }
func (g *gossip) NotifyLeave(node *memberlist.Node)  { g.updateMember(node, false) }

func (*gossip) NotifyMsg([]byte)                {}
func (*gossip) GetBroadcasts(int, int) [][]byte { return nil }
func (*gossip) LocalState(bool) []byte          { return nil }
func (*gossip) MergeRemoteState([]byte, bool)   {}

func (g *gossip) updateMember(node *memberlist.Node, alive bool) {
	identity := new(linkpb.Identity)
	if proto.Unmarshal(node.Meta, identity) != nil || identity.LinkAddress == "" || NodeID(identity.Id) == g.node.id {
		return
	}
	id := NodeID(identity.Id)
	g.mu.Lock()
	defer g.mu.Unlock()
	if alive {
		g.members[id] = gossipMember{identity: identity, address: node.Address()}
	} else {
		delete(g.members, id)
		if addr, err := netip.ParseAddrPort(node.Address()); err == nil {
			g.departed.add(id, addr, time.Now())
		}
	}
	notify(g.membersChanged)
}

// gossipLog passes memberlist's log to slog. Only gossip with a wrong name or secret
// is a warning. The rest is for debugging, because the links report failures better.
type gossipLog struct{ log *slog.Logger }

func (l gossipLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	switch lower := strings.ToLower(text); {
	case strings.Contains(lower, "unacceptable label"):
		l.log.Warn("refused gossip with a different cluster name", "detail", text)
	case strings.Contains(lower, "decrypt"):
		l.log.Warn("refused gossip with a different cluster secret", "detail", text)
	default:
		l.log.Debug("gossip", "detail", text)
	}
	return len(line), nil
}
