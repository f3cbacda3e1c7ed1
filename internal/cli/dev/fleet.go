package dev

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
	"github.com/bobbin-relay/bobbin/internal/node"
)

// A fleet is the cluster's nodes. One goroutine changes it; any may describe it.
type fleet struct {
	gather bool

	mu      sync.Mutex
	members []member
}

type member struct {
	config node.Config
	node   *node.Node // nil while down
}

func newFleet(options Options) (*fleet, error) {
	f := &fleet{gather: options.Gather}
	for i := range options.Nodes {
		config := options.Base
		config.Listen, config.Admin.Listen = loopback(options.Port, i), loopback(options.AdminPort, i*portStep)
		config.Cluster.GossipListen, config.Cluster.LinkListen = loopback(0, 0), loopback(0, 0)
		for _, l := range optionalListeners(&config) {
			addr, err := shiftAddr(*l.addr, i*portStep)
			if err != nil {
				return nil, fmt.Errorf("--%s-listen: %w", l.name, err)
			}
			*l.addr = addr
		}
		config.Cluster.NodeName = "node-" + strconv.Itoa(i+1)
		config.Logger = config.Logger.With("at", config.Cluster.NodeName)
		f.members = append(f.members, member{config: config})
	}
	return f, nil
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
	// A node that is started again gets the same ports, even those that the system chose.
	config.Listen, config.Admin.Listen = n.Addr(node.GameListener), n.Addr(node.AdminListener)
	for _, l := range optionalListeners(&config) {
		*l.addr = n.Addr(l.name)
	}
	f.set(index, member{config, n})
	if f.gather {
		// Only now is the port known, if the system chose it.
		if err := n.SetPublicAddresses([]string{"tcp://" + config.Listen, "ws://" + config.Listen + "/"}); err != nil {
			return err
		}
	}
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
