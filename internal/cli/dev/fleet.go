package dev

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
	"github.com/bobbin-relay/bobbin/internal/node"
)

// drainTimeout is short because someone is watching.
const drainTimeout = time.Second

// A fleet is the cluster's nodes. One goroutine changes it; any may describe it.
type fleet struct {
	mu      sync.Mutex
	members []member
}

type member struct {
	config node.Config
	node   *node.Node // nil while down
}

func newFleet(options Options) *fleet {
	f := new(fleet)
	for i := range options.Nodes {
		config := options.Base
		config.Listen, config.Admin.Listen = loopback(options.Port, i), loopback(options.AdminPort, i*adminPortStep)
		config.Cluster.GossipListen, config.Cluster.LinkListen = loopback(0, 0), loopback(0, 0)
		config.Cluster.NodeName, config.DrainTimeout = "node-"+strconv.Itoa(i+1), drainTimeout
		config.Logger = config.Logger.With("at", config.Cluster.NodeName)
		f.members = append(f.members, member{config: config})
	}
	return f
}

func (f *fleet) start(ctx context.Context, index int) error {
	config := f.members[index].config
	if f.members[index].node != nil {
		return errors.New("that node is running")
	}
	config.Cluster.Join = nil
	for _, other := range f.members {
		if other.node != nil {
			config.Cluster.Join = append(config.Cluster.Join, other.node.Addr(node.GossipListener))
		}
	}
	n, err := node.Start(config)
	if err != nil {
		return err
	}
	config.Listen, config.Admin.Listen = n.Addr(node.GameListener), n.Addr(node.AdminListener) // so that it comes back there
	f.set(index, member{config, n})
	select {
	case <-n.Ready():
	case <-ctx.Done():
	}
	return nil
}

func (f *fleet) stop(index int, end func(*node.Node)) error {
	m := f.members[index]
	if m.node == nil {
		return errors.New("that node is not running")
	}
	end(m.node)
	f.set(index, member{config: m.config})
	return nil
}

func (f *fleet) set(index int, m member) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.members[index] = m
}

func (f *fleet) close() {
	for _, m := range f.members {
		if m.node != nil {
			m.node.Close()
		}
	}
}

func (f *fleet) describe() []demo.Node {
	f.mu.Lock()
	defer f.mu.Unlock()
	nodes := make([]demo.Node, len(f.members))
	for i, m := range f.members {
		nodes[i] = demo.Node{Name: m.config.Cluster.NodeName, Addr: m.config.Listen, Down: m.node == nil}
		if m.node != nil {
			for p := range m.node.Hub().Peers() {
				nodes[i].Peers = append(nodes[i].Peers, p.ID())
			}
		}
	}
	return nodes
}
