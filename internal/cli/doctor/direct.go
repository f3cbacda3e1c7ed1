package doctor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

const (
	directCheck = "direct"

	noAddressAdvice = `Players cannot gather there. Give each node --public-address, or set relay.directAddresses in the chart.`
	wrongNodeAdvice = `A direct address must lead to its own node every time, so it cannot be a load balancer's.
		Check --public-address, and the DNS record of the name.`
	closedPortAdvice = `Players cannot gather on this node. Its own port must be open to them, for TCP and UDP:
		check --public-address, the firewall and, on Kubernetes, relay.hostPort.`
)

// checkDirectAddresses checks that each node's public addresses lead to that node.
func (c *checker) checkDirectAddresses(ctx context.Context) {
	page, err := c.options.ListNodes(ctx)
	if err != nil {
		c.report.add(directCheck, finding{failure, "cannot list the nodes: " + err.Error(), ""})
		return
	}
	if len(page.Silent) > 0 {
		c.report.add(directCheck, finding{failure, "not checked, because they did not answer the admin API: " + strings.Join(page.Silent, ", "), ""})
	}
	if !slices.ContainsFunc(page.Items, func(n adminv1.Node) bool { return len(n.PublicAddresses) > 0 }) {
		c.report.add(directCheck, finding{failure, "no node has a direct address", noAddressAdvice})
		return
	}
	for _, node := range page.Items {
		c.checkNode(ctx, node)
	}
}

func (c *checker) checkNode(ctx context.Context, node adminv1.Node) {
	switch {
	case node.State != cluster.Active.String():
		c.report.add(directCheck, skipped(fmt.Sprintf("%s is %s, so no player is sent there", node.Name, node.State)))
	case len(node.PublicAddresses) == 0:
		c.report.add(directCheck, finding{warning, node.Name + " has no direct address", noAddressAdvice})
	default:
		for _, url := range node.PublicAddresses {
			c.report.add(directCheck, c.tryDirect(ctx, node.Name, url))
		}
	}
}

func (c *checker) tryDirect(ctx context.Context, node, url string) finding {
	addr, err := relayaddr.Parse(url)
	if err != nil {
		return finding{failure, fmt.Sprintf("%s: %v", node, err), ""}
	}
	via := viaUDP
	if addr.WebSocket {
		via = viaWebSocket
	} else if addr.TLS {
		via = viaTCP
	}
	options := c.options.Client
	options.UDPAddr = "" // that one is the balancer's
	p, err := dial(ctx, addr, via, options)
	if err != nil {
		return finding{failure, fmt.Sprintf("%s of %s: %v", url, node, err), explainDirect(err, via)}
	}
	defer p.client.Close()
	where, err := c.askWhere(ctx, p)
	switch {
	case err != nil:
		return finding{failure, fmt.Sprintf("%s of %s did not say which node it is: %v", url, node, err), wrongNodeAdvice}
	case where.Node != node:
		return finding{failure, fmt.Sprintf("%s belongs to %s, but %s answered", url, node, where.Node), wrongNodeAdvice}
	}
	return passed("%s leads to %s, in %s", url, node, rounded(p.took))
}

// explainDirect differs from explainConnection where that would blame the balancer.
func explainDirect(err error, via string) string {
	socket, _ := errors.AsType[*net.OpError](err)
	unreachable := socket != nil && socket.Op == "dial" && !has[*net.DNSError](err)
	if unreachable || errors.Is(err, client.ErrNoUDP) {
		return closedPortAdvice
	}
	return explainConnection(err, via, false)
}
