// Package doctor is `bobbin doctor`: it uses a relay as players would, and
// names the likely cause of whatever fails.
package doctor

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"strings"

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
}

// An exam is one run. It keeps the clients that connected, to relay between them.
type exam struct {
	options Options
	addr    relayaddr.Addr
	// stem makes the run's names its own.
	stem   string
	report report
	probes []*probe
	// hidesAddresses is set if the relay seems to see a balancer in the client's place.
	hidesAddresses bool
}

// Run prints a line for each check, and returns an error if any failed.
func Run(ctx context.Context, options Options, out io.Writer) error {
	addr, err := relayaddr.Parse(options.Addr)
	if err != nil {
		return err
	}
	e := &exam{options: options, addr: addr, stem: "doctor-" + strings.ToLower(rand.Text()[:8]), report: report{out: out}}
	defer e.closeProbes()
	e.checkTransports(ctx)
	e.checkRelaying(ctx)
	if len(e.report.failed) > 0 {
		return fmt.Errorf("%s failed these checks: %s", addr.HostPort, strings.Join(e.report.failed, ", "))
	}
	return nil
}

func (e *exam) closeProbes() {
	for _, p := range e.probes {
		p.client.Close()
	}
}

func (e *exam) checkTransports(ctx context.Context) {
	if e.addr.WebSocket {
		e.report.add("tcp, udp", skipped("a WebSocket address was given"))
		if p := e.checkConnection(ctx, viaWebSocket); p != nil {
			e.checkAddress(ctx, p)
		}
		return
	}
	p := e.checkConnection(ctx, viaTCP)
	if p != nil {
		e.checkAddress(ctx, p)
	}
	switch {
	case p == nil:
		e.report.add(viaUDP, skipped("it needs a TCP connection"))
	case e.addr.TLS && e.options.Client.UDPAddr == "":
		e.report.add(viaUDP, skipped("datagrams are not encrypted; give --udp-address to try them beside TLS"))
	default:
		e.checkConnection(ctx, viaUDP)
	}
	e.checkConnection(ctx, viaWebSocket)
}

// checkConnection returns nil if the connection failed.
func (e *exam) checkConnection(ctx context.Context, via string) *probe {
	p, err := e.connect(ctx, via)
	if err != nil {
		e.report.add(via, finding{failure, err.Error(), explainConnection(err, via, e.hidesAddresses)})
		return nil
	}
	e.report.add(via, passed("connected to %s in %s", p.remote, rounded(p.took)))
	return p
}
