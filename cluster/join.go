package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// defaultGossipPort is for join addresses without a port, if this node listens on port 0.
	defaultGossipPort = 7946
	maxParallelJoins  = 32
)

var (
	errOtherSecret = errors.New("that node has a different cluster secret; give all nodes the same --cluster-secret-file")
	errHungUp      = errors.New("it hung up: that node has a different cluster name (--cluster-name), or --join does not name its gossip port")
	errNoAnswer    = errors.New("it accepts connections, but does not answer in time")
	errNotGossip   = errors.New("the answer is not gossip; --join must name the port of a node's --gossip-listen")
)

// joinLoop joins the cluster, and then keeps trying the addresses that are not
// members. Gossip forgets dead nodes, so nothing else would heal a partition.
func (n *Node) joinLoop() {
	if !n.awaitAdmission() {
		return
	}
	close(n.joined)
	for n.sleepBetweenJoins() {
		seeds, err := n.resolveSeeds()
		n.join(seeds, err, n.gossip.departed.lostAddresses(time.Now()))
	}
}

func (n *Node) sleepBetweenJoins() bool {
	interval := n.config.LinkTimeout / 2
	return sleep(n.ctx, interval+rand.N(interval))
}

// resolveSeedsAtStart retries for a moment, because a new pod's name may be slow to appear in DNS.
func (n *Node) resolveSeedsAtStart() ([]netip.AddrPort, error) {
	seeds, err := n.resolveSeeds()
	for range heartbeatsPerTimeout {
		if err == nil || len(seeds) > 0 || !sleep(n.ctx, n.config.heartbeatInterval()) {
			break
		}
		seeds, err = n.resolveSeeds()
	}
	return seeds, err
}

// join tries, in parallel, the addresses that are not members yet. It returns the
// outcome for each of those.
func (n *Node) join(seeds []netip.AddrPort, resolveErr error, lost []netip.AddrPort) map[string]error {
	defer n.joinLog.endRound()
	if resolveErr != nil && n.joinLog.shouldLog("resolve", time.Now()) {
		n.log.Warn("cannot resolve an address to join", "cause", resolveErr)
	}
	tried := map[string]bool{n.gossip.address: true}
	for _, m := range n.gossip.snapshot() {
		tried[m.address] = true
	}
	var mu sync.Mutex
	outcomes := map[string]error{}
	var joins errgroup.Group
	joins.SetLimit(maxParallelJoins)
	for i, addr := range slices.Concat(seeds, lost) {
		if tried[addr.String()] || n.ctx.Err() != nil {
			continue
		}
		tried[addr.String()] = true
		joins.Go(func() error {
			_, err := n.gossip.list.Join([]string{addr.String()})
			if err != nil {
				err = explainJoinFailure(err)
			}
			if err != nil && i < len(seeds) && n.joinLog.shouldLog(addr.String(), time.Now()) {
				n.log.Warn("cannot join", "addr", addr, "cause", err)
			}
			mu.Lock()
			defer mu.Unlock()
			outcomes[addr.String()] = err
			return nil
		})
	}
	_ = joins.Wait() // each failure is in outcomes
	return outcomes
}

// explainJoinFailure matches text, because memberlist returns no typed errors.
func explainJoinFailure(err error) error {
	switch text := strings.ToLower(err.Error()); {
	case strings.Contains(text, "decrypt"):
		return errOtherSecret
	case strings.Contains(text, "eof"), strings.Contains(text, "reset"), strings.Contains(text, "broken pipe"):
		return errHungUp
	case strings.Contains(text, "not encrypted"):
		return errNotGossip
	case strings.Contains(text, "timeout") && !strings.Contains(text, "dial"):
		return errNoAnswer
	}
	return cmp.Or(errors.Unwrap(err), err)
}

// connected reports whether a join got as far as a connection.
func connected(joinErr error) bool {
	return slices.Contains([]error{nil, errOtherSecret, errHungUp, errNoAnswer, errNotGossip}, joinErr)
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
		return "", 0, fmt.Errorf("--join %q: expected HOST or HOST:PORT", seed)
	}
	return host, uint16(number), nil
}
