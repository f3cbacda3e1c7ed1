package cluster

import (
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	maxDepartedNodes = 128
	// rejoinPeriod is how long the address of a lost node is tried.
	rejoinPeriod = 24 * time.Hour
)

// departedNodes remembers former members. One that said goodbye is not linked to
// again. One that was lost is rejoined, because it may be on the far side of a
// partition, where no configured address leads.
type departedNodes struct {
	mu    sync.Mutex
	nodes []departedNode // oldest first
}

type departedNode struct {
	id    NodeID
	addr  netip.AddrPort // zero if the node said goodbye
	since time.Time
}

func (d *departedNodes) add(id NodeID, addr netip.AddrPort, now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.hasLeftLocked(id) {
		return
	}
	d.nodes = slices.DeleteFunc(d.nodes, func(n departedNode) bool { return n.id == id || addr.IsValid() && n.addr == addr })
	if len(d.nodes) == maxDepartedNodes {
		d.nodes = d.nodes[1:]
	}
	d.nodes = append(d.nodes, departedNode{id: id, addr: addr, since: now})
}

// markLeft records a goodbye, which may arrive before or after gossip reports the node gone.
func (d *departedNodes) markLeft(id NodeID) { d.add(id, netip.AddrPort{}, time.Time{}) }

func (d *departedNodes) hasLeft(id NodeID) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.hasLeftLocked(id)
}

func (d *departedNodes) hasLeftLocked(id NodeID) bool {
	return slices.ContainsFunc(d.nodes, func(n departedNode) bool { return n.id == id && !n.addr.IsValid() })
}

// lostAddresses returns the gossip addresses that are still worth rejoining.
func (d *departedNodes) lostAddresses(now time.Time) []netip.AddrPort {
	d.mu.Lock()
	defer d.mu.Unlock()
	var addresses []netip.AddrPort
	for _, n := range d.nodes {
		if n.addr.IsValid() && now.Sub(n.since) < rejoinPeriod {
			addresses = append(addresses, n.addr)
		}
	}
	return addresses
}
