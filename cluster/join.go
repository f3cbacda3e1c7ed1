package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// defaultGossipPort is for join addresses without a port, if this node listens on port 0.
	defaultGossipPort = 7946
	maxParallelJoins  = 32
)

// joinLoop joins the cluster, and then keeps trying the addresses that are not
// members. Gossip forgets dead nodes, so nothing else would heal a partition.
func (n *Node) joinLoop() {
	n.joinFirst()
	close(n.joined)
	interval := n.config.LinkTimeout / 2
	for sleep(n.ctx, interval+rand.N(interval)) {
		seeds, err := n.resolveSeeds()
		n.join(seeds, err, n.gossip.departed.lostAddresses(time.Now()))
	}
}

func (n *Node) joinFirst() {
	if len(n.config.Join) == 0 {
		return
	}
	// A new pod's name may take a moment to appear in DNS.
	step := n.config.heartbeatInterval()
	seeds, err := n.resolveSeeds()
	for tries := 0; err != nil && len(seeds) == 0 && tries < heartbeatsPerTimeout && sleep(n.ctx, step); tries++ {
		seeds, err = n.resolveSeeds()
	}
	n.join(seeds, err, nil)

	// Taking shards before reaching every node would cut those nodes' clients off.
	ctx, cancel := context.WithTimeout(n.ctx, 2*n.config.LinkTimeout)
	defer cancel()
	for sleep(ctx, min(step, 2*TickInterval)) {
		if n.reachesAllGossiped() {
			return
		}
	}
}

func (n *Node) reachesAllGossiped() bool {
	for id := range n.gossip.snapshot() {
		l := n.link(id)
		if l == nil || !l.replaced.Load() && (!l.reachable.Load() || l.lossy.current.Load() == nil) {
			return false
		}
	}
	return true
}

// join tries, in parallel, the addresses that are not members yet.
func (n *Node) join(seeds []netip.AddrPort, resolveErr error, lost []netip.AddrPort) {
	defer n.joinLog.endRound()
	if resolveErr != nil && n.joinLog.shouldLog("resolve", time.Now()) {
		n.log.Warn("cannot resolve an address to join", "cause", resolveErr)
	}
	tried := map[string]bool{n.gossip.address: true}
	for _, m := range n.gossip.snapshot() {
		tried[m.address] = true
	}
	var joins errgroup.Group
	joins.SetLimit(maxParallelJoins)
	for i, addr := range slices.Concat(seeds, lost) {
		if tried[addr.String()] || n.ctx.Err() != nil {
			continue
		}
		tried[addr.String()] = true
		joins.Go(func() error {
			_, err := n.gossip.list.Join([]string{addr.String()})
			if err != nil && i < len(seeds) && n.joinLog.shouldLog(addr.String(), time.Now()) {
				n.log.Warn("cannot join", "addr", addr, "cause", explainJoinFailure(err))
			}
			return nil
		})
	}
	_ = joins.Wait() // each failure is logged above
}

// explainJoinFailure matches text, because memberlist returns no typed errors.
func explainJoinFailure(err error) string {
	switch text := strings.ToLower(err.Error()); {
	case strings.Contains(text, "decrypt"):
		return "that node has a different cluster secret"
	case strings.Contains(text, "eof"), strings.Contains(text, "reset"), strings.Contains(text, "broken pipe"):
		return "that node hung up: it has a different cluster name, or this is not its gossip port"
	}
	if inner := errors.Unwrap(err); inner != nil {
		return inner.Error()
	}
	return err.Error()
}

func (n *Node) resolveSeeds() ([]netip.AddrPort, error) {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.LinkTimeout)
	defer cancel()
	var seeds []netip.AddrPort
	var failures []error
	for _, seed := range n.config.Join {
		host, port, err := splitSeed(seed, n.config.GossipListen)
		var ips []netip.Addr
		if err == nil {
			ips, err = net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		}
		failures = append(failures, err)
		for _, ip := range ips {
			seeds = append(seeds, netip.AddrPortFrom(ip.Unmap(), port))
		}
	}
	return seeds, errors.Join(failures...)
}

// splitSeed splits a join address. The default port is this node's gossip port.
func splitSeed(seed, gossipListen string) (host string, port uint16, err error) {
	host, portText, err := net.SplitHostPort(seed)
	if err != nil {
		host = strings.Trim(seed, "[]")
		_, portText, _ = net.SplitHostPort(gossipListen)
		if portText == "0" {
			return host, defaultGossipPort, nil
		}
	}
	number, err := strconv.ParseUint(portText, 10, 16)
	if err != nil || number == 0 || host == "" {
		return "", 0, fmt.Errorf("cannot join %q: expected HOST or HOST:PORT", seed)
	}
	return host, uint16(number), nil
}
