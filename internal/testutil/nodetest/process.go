package nodetest

import (
	"context"
	"slices"
	"strconv"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
)

// Processes is a cluster of `bobbin serve` processes. They end with the test.
type Processes struct {
	// Nodes are in the order started, ended ones included.
	Nodes []*nodeproc.Process

	t          testing.TB
	binary     string // built by the first Add
	secretFile string
	flags      []string
}

// Binary returns the path of the bobbin program.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := nodeproc.Binary(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// StartProcesses returns size ready nodes that all have the given flags.
func StartProcesses(t testing.TB, size int, flags ...string) *Processes {
	t.Helper()
	c := &Processes{t: t, secretFile: SecretFile(t), flags: flags}
	for range size {
		c.Add()
	}
	return c
}

// Add starts another node and waits until it is ready.
func (c *Processes) Add(flags ...string) *nodeproc.Process {
	c.t.Helper()
	if c.binary == "" {
		c.binary = Binary(c.t)
	}
	return c.AddProgram(c.binary, flags...)
}

// AddProgram is [Processes.Add] with another build of bobbin.
func (c *Processes) AddProgram(binary string, flags ...string) *nodeproc.Process {
	c.t.Helper()
	var join []string
	for _, p := range c.Nodes {
		join = append(join, p.Addr(node.GossipListener))
	}
	own := nodeproc.ClusterFlags("node-"+strconv.Itoa(len(c.Nodes)+1), c.secretFile, join...)
	p := StartProcess(c.t, []string{binary}, slices.Concat(own, []string{"--link-timeout=" + linkTimeout.String()}, c.flags, flags)...)
	c.Nodes = append(c.Nodes, p)
	return p
}

// Addr returns a listener's address on the node at index, modulo the cluster's size.
func (c *Processes) Addr(index int, listener string) string {
	return c.Nodes[index%len(c.Nodes)].Addr(listener)
}

// StartProcess is [nodeproc.Start] for a node that is ready and ends with the test.
func StartProcess(t testing.TB, command []string, flags ...string) *nodeproc.Process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	p, err := nodeproc.Start(ctx, command, flags...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Kill)
	showOnFailure(t, "the log of process "+strconv.Itoa(p.PID()), p.Log)
	if err := p.AwaitReady(ctx); err != nil {
		t.Fatal(err)
	}
	return p
}
