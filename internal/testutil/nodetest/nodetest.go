// Package nodetest gives tests real nodes on loopback, in the test's process or as processes of their own.
package nodetest

import (
	"bytes"
	"context"
	"crypto/rand"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// Patience is how long a test waits for anything. It is long because only a failing test waits it out.
const Patience = 60 * time.Second

// linkTimeout keeps a busy machine from looking like a failure. A crash is noticed at once regardless.
const linkTimeout = 10 * time.Second

// A Cluster is a set of nodes in this process. They end with the test.
type Cluster struct {
	// Nodes are in the order started, ended ones included.
	Nodes []*node.Node

	t          testing.TB
	configure  []func(*node.Config)
	secretFile string
	ended      map[*node.Node]bool
	log        *Log
}

// Start returns size nodes that have shared out the shards. One alone has no cluster ports.
func Start(t testing.TB, size int, configure ...func(*node.Config)) *Cluster {
	t.Helper()
	c := &Cluster{t: t, configure: configure, ended: map[*node.Node]bool{}, log: NewLog(t)}
	if size != 1 {
		c.secretFile = SecretFile(t)
	}
	for range size {
		c.Launch()
	}
	c.Settle()
	return c
}

// Launch starts another node and does not wait for it.
func (c *Cluster) Launch(configure ...func(*node.Config)) *node.Node {
	c.t.Helper()
	config := node.DefaultConfig()
	config.Listen, config.Admin.Listen = "127.0.0.1:0", "127.0.0.1:0"
	config.Cluster.NodeName, config.Cluster.LinkTimeout = "node-"+strconv.Itoa(len(c.Nodes)+1), linkTimeout
	config.Logger = c.log.Logger().With("at", config.Cluster.NodeName)
	if c.secretFile != "" {
		config.Cluster.GossipListen = "127.0.0.1:0"
		config.Cluster.LinkListen = "127.0.0.1:0"
		config.Cluster.SecretFile = c.secretFile
		for _, other := range c.Live() {
			config.Cluster.Join = append(config.Cluster.Join, other.Addr(node.GossipListener))
		}
	}
	for _, apply := range slices.Concat(c.configure, configure) {
		apply(&config)
	}
	n, err := node.Start(config)
	if err != nil {
		c.t.Fatalf("start %s: %v", config.Cluster.NodeName, err)
	}
	c.t.Cleanup(n.Abort)
	c.Nodes = append(c.Nodes, n)
	return n
}

// Add starts another node and waits until it has its shards.
func (c *Cluster) Add(configure ...func(*node.Config)) *node.Node {
	c.t.Helper()
	n := c.Launch(configure...)
	c.Settle()
	return n
}

// Crash ends a node without telling the others.
func (c *Cluster) Crash(index int) {
	c.ended[c.Nodes[index]] = true
	c.Nodes[index].Abort()
}

// Drain drains a node, which takes its drain time-out if clients stay.
func (c *Cluster) Drain(index int) {
	c.ended[c.Nodes[index]] = true
	c.Nodes[index].Drain(context.Background())
}

// Live returns the nodes that Crash and Drain have not ended.
func (c *Cluster) Live() []*node.Node {
	var live []*node.Node
	for _, n := range c.Nodes {
		if !c.ended[n] {
			live = append(live, n)
		}
	}
	return live
}

// Addr returns a listener's address on the node at index, modulo the cluster's size,
// so that one test suits clusters of any size.
func (c *Cluster) Addr(index int, listener string) string {
	return c.Nodes[index%len(c.Nodes)].Addr(listener)
}

// Log returns all that the nodes have logged.
func (c *Cluster) Log() string { return c.log.String() }

// Settle waits until the live nodes are ready, reach each other, and serve each shard once.
func (c *Cluster) Settle() {
	c.t.Helper()
	live := c.Live()
	Eventually(c.t, "the nodes share the shards", func() bool {
		served := 0
		for _, n := range live {
			_, shards := n.Hub().OwnedChannels()
			if shards.Len() == 0 || shards != n.Hub().Shards() || len(n.Cluster().Members()) != len(live) {
				return false
			}
			served += shards.Len()
		}
		return served == cluster.Shards || len(live) == 0
	})
}

// ChannelOwnedBy returns a channel name, beginning with stem, that the node at index owns.
func (c *Cluster) ChannelOwnedBy(index int, stem string) string {
	c.t.Helper()
	shards := c.Nodes[index].Hub().Shards()
	if shards.Len() == 0 {
		c.t.Fatalf("%s owns no shard", c.Nodes[index].Name())
	}
	for i := 0; ; i++ {
		if name := stem + strconv.Itoa(i); shards.Has(cluster.ShardOf(channel.Fold(name))) {
			return name
		}
	}
}

// Eventually fails the test unless the condition comes true within [Patience].
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// SecretFile returns the path of a file with a new secret.
func SecretFile(t testing.TB) string {
	t.Helper()
	return WriteFile(t, "secret", rand.Text()+rand.Text())
}

// WriteFile returns the path of a new file that lasts for the test.
func WriteFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// A Log gathers what nodes log, and shows its end if the test fails.
type Log struct {
	mu    sync.Mutex
	lines bytes.Buffer
}

// NewLog returns an empty Log.
func NewLog(t testing.TB) *Log {
	l := new(Log)
	showOnFailure(t, "the nodes' log", l.String)
	return l
}

func showOnFailure(t testing.TB, title string, text func() string) {
	const shownBytes = 8 << 10
	t.Cleanup(func() {
		if all := text(); t.Failed() {
			t.Logf("%s:\n%s", title, all[max(0, len(all)-shownBytes):])
		}
	})
}

// Logger returns a logger that writes to the Log.
func (l *Log) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *Log) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lines.Write(line)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lines.String()
}
