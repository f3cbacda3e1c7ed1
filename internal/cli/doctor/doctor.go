// Package doctor is `bobbin doctor`: it uses a relay as players would, and
// names the likely cause of whatever fails.
package doctor

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"strings"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// Options say what to examine.
type Options struct {
	Addr string
	// Channel is where to try relaying. The default is a new, hidden one.
	Channel string
	// Client must have a Timeout, which bounds each check.
	Client client.Options
	// ListNodes, if set, gives the nodes whose direct addresses are to be checked.
	ListNodes func(context.Context) (adminv1.Page[adminv1.Node], error)
}

// A checker is one run of the doctor. It keeps the clients that connected, to relay between them.
type checker struct {
	options Options
	addr    relayaddr.Addr
	// namePrefix is random, so that the run's peer and channel names collide with no others.
	namePrefix string
	report     report
	probes     []*probe
	// hidesAddresses is set if the relay seems to see a balancer in the client's place.
	hidesAddresses bool
}

// Run prints a line for each check, and returns an error if any failed.
func Run(ctx context.Context, options Options, out io.Writer) error {
	addr, err := relayaddr.Parse(options.Addr)
	if err != nil {
		return err
	}
	c := &checker{options: options, addr: addr, namePrefix: "doctor-" + strings.ToLower(rand.Text()[:8]), report: report{out: out}}
	defer c.closeProbes()
	c.checkTransports(ctx)
	c.checkRelaying(ctx)
	if options.ListNodes != nil {
		c.checkDirectAddresses(ctx)
	}
	if len(c.report.failed) > 0 {
		return fmt.Errorf("%s failed these checks: %s", addr.HostPort, strings.Join(c.report.failed, ", "))
	}
	return nil
}

func (c *checker) closeProbes() {
	for _, p := range c.probes {
		p.client.Close()
	}
}

func (c *checker) checkTransports(ctx context.Context) {
	if c.addr.WebSocket {
		c.report.add("tcp, udp", skipped("a WebSocket address was given"))
		if p := c.checkConnection(ctx, viaWebSocket); p != nil {
			c.checkAddress(ctx, p)
		}
		return
	}
	p := c.checkConnection(ctx, viaTCP)
	if p != nil {
		c.checkAddress(ctx, p)
	}
	switch {
	case p == nil:
		c.report.add(viaUDP, skipped("it needs a TCP connection"))
	case c.addr.TLS && c.options.Client.UDPAddr == "":
		c.report.add(viaUDP, skipped("datagrams are not encrypted; give --udp-address to try them beside TLS"))
	default:
		c.checkConnection(ctx, viaUDP)
	}
	c.checkConnection(ctx, viaWebSocket)
}

// checkConnection returns nil if the connection failed.
func (c *checker) checkConnection(ctx context.Context, via string) *probe {
	p, err := c.connect(ctx, via)
	if err != nil {
		c.report.add(via, finding{failure, err.Error(), explainConnection(err, via, c.hidesAddresses)})
		return nil
	}
	c.report.add(via, passed("connected to %s in %s", p.remote, rounded(p.took)))
	return p
}
