// Package dev runs a small cluster in one process, for trying Bobbin out.
package dev

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"text/tabwriter"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
	"github.com/bobbin-relay/bobbin/internal/node"
)

const (
	maxNodes = 30
	// adminPortStep skips the port after the first, which is customary for backends.
	adminPortStep = 10
)

// Options describe the cluster. A port of zero takes any free one.
type Options struct {
	Nodes int
	// Port and AdminPort are the first node's. The others' follow, in steps of 1 and of 10.
	Port, AdminPort, DemoPort int
	// Program is how the user starts this program from a shell.
	Program string
	// Base is what all nodes have in common.
	Base node.Config
}

// Run runs the cluster, and takes commands from in, until ctx ends.
func Run(ctx context.Context, options Options, in io.Reader, out io.Writer) error {
	if options.Nodes < 1 || options.Nodes > maxNodes {
		return fmt.Errorf("--nodes must be from 1 to %d", maxNodes)
	}
	dir, err := os.MkdirTemp("", "bobbin-dev-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	options.Base.Cluster.SecretFile = filepath.Join(dir, "cluster-secret")
	if err := os.WriteFile(options.Base.Cluster.SecretFile, []byte(rand.Text()+rand.Text()), 0o600); err != nil {
		return err
	}

	nodes := newFleet(options)
	defer nodes.close()
	for i := range options.Nodes {
		err := nodes.start(ctx, i)
		if _, aboutAPort := errors.AsType[*net.OpError](err); aboutAPort {
			return fmt.Errorf("%w (--port and --admin-port choose other ports)", err)
		} else if err != nil {
			return err
		}
	}
	page, err := net.Listen("tcp", loopback(options.DemoPort, 0))
	if err != nil {
		return fmt.Errorf("open the demo page's port: %w (--demo-port chooses another)", err)
	}
	server := &http.Server{Handler: demo.Handler(nodes.describe), ReadHeaderTimeout: 10 * time.Second}
	defer server.Close()
	go func() { _ = server.Serve(page) }() // ends with Close

	printWelcome(out, nodes, page.Addr().String(), options.Program)
	runConsole(ctx, nodes, in, out)
	return nil
}

func printWelcome(out io.Writer, nodes *fleet, page, program string) {
	fmt.Fprint(out, "Bobbin is running.\n\n")
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  NODE\tGAME (TCP, UDP, WebSocket)\tDASHBOARD")
	for _, m := range nodes.members {
		fmt.Fprintf(table, "  %s\t%s\thttp://%s\n", m.config.Cluster.NodeName, m.config.Listen, m.config.Admin.Listen)
	}
	table.Flush()
	// The suggested chats avoid the first node, because the text suggests stopping it.
	last := len(nodes.members) - 1
	one, another := nodes.members[min(1, last)].config.Listen, nodes.members[last].config.Listen
	fmt.Fprintf(out, `
Try next:
  Open http://%s in two tabs.
  In two other terminals:
    %s chat %s lobby
    %s chat %s lobby
  Type "drain 1", "crash 1" or "start 1" here, and watch the channel go on.

Ctrl-C stops it.
`, page, program, one, program, another)
}

func loopback(firstPort, offset int) string {
	if firstPort == 0 {
		offset = 0
	}
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(firstPort+offset))
}
