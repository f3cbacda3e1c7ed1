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
	// defaultGossipPort is for join addresses without one, if this node's own is arbitrary.
	defaultGossipPort = 7946
	maxParallelJoins  = 32
)

// keepJoining joins the cluster, and then any address that should be a member
// and is not. Gossip forgets dead nodes, so nothing else would heal a partition.
func (n *Node) keepJoining() {
	n.joinFirst()
	close(n.joined)
	interval := n.config.LinkTimeout / 2
	for pause(n.ctx, interval+rand.N(interval)) {
		seeds, err := n.resolveSeeds()
		n.join(seeds, err, n.gossip.absent.addresses(time.Now()))
	}
}

func (n *Node) joinFirst() {
	if len(n.config.Join) == 0 {
		return
	}
	// A new pod's name may take a moment to appear in DNS.
	step := n.config.heartbeatInterval()
	seeds, err := n.resolveSeeds()
	for tries := 0; err != nil && len(seeds) == 0 && tries < heartbeatsPerTimeout && pause(n.ctx, step); tries++ {
		seeds, err = n.resolveSeeds()
	}
	n.join(seeds, err, nil)

	// Taking shards before reaching every node would cut those nodes' clients off.
	ctx, cancel := context.WithTimeout(n.ctx, 2*n.config.LinkTimeout)
	defer cancel()
	for pause(ctx, min(step, 2*TickInterval)) {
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

// join tries, all at once, those of the addresses that are not members.
func (n *Node) join(seeds []netip.AddrPort, unresolved error, absent []netip.AddrPort) {
	defer n.joinFailures.endRound()
	if unresolved != nil && n.joinFailures.isNews("resolve", time.Now()) {
		n.log.Warn("cannot resolve an address to join", "cause", unresolved)
	}
	tried := map[string]bool{n.gossip.address: true}
	for _, m := range n.gossip.snapshot() {
		tried[m.address] = true
	}
	var joins errgroup.Group
	joins.SetLimit(maxParallelJoins)
	for i, addr := range slices.Concat(seeds, absent) {
		if tried[addr.String()] || n.ctx.Err() != nil {
			continue
		}
		tried[addr.String()] = true
		joins.Go(func() error {
			_, err := n.gossip.list.Join([]string{addr.String()})
			if err != nil && i < len(seeds) && n.joinFailures.isNews(addr.String(), time.Now()) {
				n.log.Warn("cannot join", "addr", addr, "cause", explainJoinFailure(err))
			}
			return nil
		})
	}
	_ = joins.Wait() // each failure is logged above
}

// explainJoinFailure goes by text because memberlist keeps nothing else of the cause.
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

// splitSeed gives an address without a port the one that this node gossips on.
func splitSeed(seed, gossipListen string) (host string, port uint16, err error) {
	host, portText, err := net.SplitHostPort(seed)
	if err != nil {
		host = strings.Trim(seed, "[]")
		if _, portText, _ = net.SplitHostPort(gossipListen); portText == "0" {
			return host, defaultGossipPort, nil
		}
	}
	number, err := strconv.ParseUint(portText, 10, 16)
	if err != nil || number == 0 || host == "" {
		return "", 0, fmt.Errorf("cannot join %q: expected HOST or HOST:PORT", seed)
	}
	return host, uint16(number), nil
}
