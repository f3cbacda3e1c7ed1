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
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/demo"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

const (
	maxNodes = 30
	// portStep separates the nodes' ports other than the game port. A step of 1 would
	// put the second admin port on 9122, which is customary for backends.
	portStep = 10
)

// Options describe the cluster. A port of zero takes any free one.
type Options struct {
	Nodes int
	// Port and AdminPort are the first node's. The others' follow, in steps of 1 and of 10.
	Port, AdminPort, DemoPort int
	// Gather gives the nodes public addresses, so that resumable players gather on their channel's owner.
	Gather bool
	// Program is how the user starts this program from a shell.
	Program string
	// Base is what all nodes have in common. The addresses of its optional listeners are the first node's.
	Base node.Config
}

// Run runs the cluster, and takes commands from in, until ctx ends.
func Run(ctx context.Context, options Options, in io.Reader, out io.Writer) error {
	if options.Nodes < 1 || options.Nodes > maxNodes {
		return fmt.Errorf("--nodes must be from 1 to %d", maxNodes)
	}
	// A node of a real cluster may have hooks without a listener, but here no node would have one.
	if backend := options.Base.Backend; len(backend.Hooks) > 0 && backend.Listen == "" {
		return errors.New("--backend-hooks needs --backend-listen")
	}
	dir, err := os.MkdirTemp("", "bobbin-dev-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := writeKeys(&options.Base, dir); err != nil {
		return err
	}

	nodes, err := newFleet(options)
	if err != nil {
		return err
	}
	defer nodes.close()
	for i := range options.Nodes {
		err := nodes.start(ctx, i)
		if _, aboutAPort := errors.AsType[*net.OpError](err); aboutAPort {
			return fmt.Errorf("%w (--port, --admin-port and the --*-listen flags choose other ports)", err)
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

// writeKeys makes the cluster's secret in dir, and a telehash identity if one is needed and none is given.
func writeKeys(config *node.Config, dir string) error {
	config.Cluster.SecretFile = filepath.Join(dir, "cluster-secret")
	if err := os.WriteFile(config.Cluster.SecretFile, []byte(rand.Text()+rand.Text()), 0o600); err != nil {
		return err
	}
	if config.Telehash.Listen == "" || config.Telehash.KeyFile != "" {
		return nil
	}
	config.Telehash.KeyFile = filepath.Join(dir, "telehash-key")
	return os.WriteFile(config.Telehash.KeyFile, identity.Generate().Marshal(), 0o600)
}
