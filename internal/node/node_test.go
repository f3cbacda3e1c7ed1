package node_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestANodeRestartsAtOnceUnderItsNameAndAddress(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 3)
	name, old := c.ChannelOwnedBy(0, "room"), c.Nodes[0]
	ann, bob := hubtest.Seated(t, c.Nodes[1].Hub(), "Ann", name), hubtest.Seated(t, c.Nodes[2].Hub(), "Bob", name)
	hubtest.Seated(t, old.Hub(), "Cat", name)
	bob.Expect("+Cat")
	c.Crash(0)
	reborn := c.Add(func(config *node.Config) {
		config.Cluster.NodeName = old.Name()
		config.Cluster.GossipListen, config.Cluster.LinkListen = old.Addr(node.GossipListener), old.Addr(node.LinkListener)
	})
	bob.Expect("-Cat: node_lost")
	cat := hubtest.Seated(t, reborn.Hub(), "Cat", name)
	ann.Say("welcome back")
	cat.Expect("Ann: welcome back")
}

func TestNodesThatStartBeforeTheirSeedFindEachOther(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 0, func(config *node.Config) { config.Cluster.LinkTimeout = 3 * time.Second })
	seed := c.Add().Addr(node.GossipListener)
	c.Crash(0)
	var early []*hubtest.Client
	for _, name := range []string{"Ann", "Bob"} {
		n := c.Launch(func(config *node.Config) { config.Cluster.Join = []string{seed} })
		<-n.Ready()
		early = append(early, hubtest.Seated(t, n.Hub(), name, "room"))
	}
	c.Add(func(config *node.Config) { config.Cluster.GossipListen, config.Cluster.Join = seed, nil })
	for _, client := range early {
		nodetest.Eventually(t, "the two channels are one", func() bool { return len(client.Members(client.Channel())) == 2 })
	}
}

func TestADrainWaitsForClientsAndThenTellsTheRest(t *testing.T) {
	t.Parallel()
	c := nodetest.Start(t, 2, func(config *node.Config) { config.DrainTimeout = 200 * time.Millisecond })
	name := c.ChannelOwnedBy(0, "room")
	ann, bob := hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", name), hubtest.Seated(t, c.Nodes[1].Hub(), "Bob", name)
	c.Drain(0)
	ann.Expect("+Bob", "disconnect draining")
	bob.Expect("-Ann: draining")
	if c.Metric("bobbin_takeovers_total") == 0 || c.Metric("bobbin_draining") != 1 || c.Metric("bobbin_nodes_lost_total") > 0 {
		t.Error("the metrics do not show a drain and a hand-over")
	}
}

func TestAStrangerIsNotReadyAndSaysWhy(t *testing.T) {
	t.Parallel()
	for want, misconfigure := range map[string]func(*node.Config){
		"different cluster secret": func(config *node.Config) { config.Cluster.SecretFile = nodetest.SecretFile(t) },
		"different cluster name":   func(config *node.Config) { config.Cluster.ClusterName = "other" },
	} {
		c := nodetest.Start(t, 2)
		log := nodetest.NewLog(t)
		stranger := c.Launch(misconfigure, func(config *node.Config) { config.Logger = log.Logger() })
		nodetest.Eventually(t, "the stranger logs why it is not ready", func() bool { return strings.Contains(log.String(), "not ready") })
		if status, text := get(t, stranger, "/readyz"); status != http.StatusServiceUnavailable || !strings.Contains(text, want) {
			t.Errorf("/readyz answers %d %q, want 503 with %q", status, text, want)
		}
		_, err := client.Dial(clienttest.Context(t), stranger.Addr(node.GameListener), client.Options{Name: "Ann"})
		if !strings.Contains(fmt.Sprint(err), "starting") {
			t.Errorf("a player connects with %v", err)
		}
		if status, text := get(t, c.Nodes[0], "/readyz"); status != http.StatusOK {
			t.Errorf("a member's /readyz answers %d %q", status, text)
		}
		nodetest.Eventually(t, "the members' log says "+want, func() bool { return strings.Contains(c.Log(), "refused gossip with a "+want) })
		if len(stranger.Cluster().Members()) != 1 || len(c.Nodes[0].Cluster().Members()) != 2 {
			t.Errorf("a node with a %s has joined", want)
		}
	}
}

// get asks a node's admin listener, on a new connection as a probe does.
func get(t *testing.T, n *node.Node, path string) (status int, text string) {
	t.Helper()
	probe := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: nodetest.Patience}
	response, err := probe.Get("http://" + n.Addr(node.AdminListener) + path)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(body)
}

func TestTheSecretRotatesWithoutABreak(t *testing.T) {
	t.Parallel()
	old, next := strings.Repeat("o", 32), strings.Repeat("n", 32)
	file := nodetest.WriteFile(t, "secret", "\uFEFF "+old+"\r\n\r\n")
	c := nodetest.Start(t, 2, func(config *node.Config) { config.Cluster.SecretFile = file })
	breaksAtStart := c.Metric("bobbin_link_breaks_total") // a busy machine can break a link that is being made
	for i, step := range []struct{ content, logs string }{
		{"too short", "cannot reload"}, {old + "\n" + next, "reloaded"}, {next + "\n" + old, "reloaded"}, {next, "reloaded"},
	} {
		if err := os.WriteFile(file, []byte(step.content), 0o600); err != nil {
			t.Fatal(err)
		}
		nodetest.Eventually(t, "both nodes say "+step.logs, func() bool { return strings.Count(c.Log(), step.logs) == 2*max(1, i) })
	}
	if breaks := c.Metric("bobbin_link_breaks_total") - breaksAtStart; breaks > 0 {
		t.Errorf("%v links broke", breaks)
	}
	c.Add(func(config *node.Config) { config.Cluster.SecretFile = nodetest.WriteFile(t, "secret", next) })
}

func TestABadConfigurationIsOneClearLine(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for want, misconfigure := range map[string]func(*node.ClusterConfig){
		"must be UTF-8":                  func(c *node.ClusterConfig) { c.NodeName = "\xff" },
		"go together":                    func(c *node.ClusterConfig) { c.LinkListen = "" },
		"--join needs":                   func(c *node.ClusterConfig) { *c = node.ClusterConfig{Join: []string{"x"}} },
		"needs --cluster-secret-file":    func(c *node.ClusterConfig) { c.SecretFile = "" },
		"--cluster-secret-file: open":    func(c *node.ClusterConfig) { c.SecretFile += "x" },
		"has 5 bytes; it needs at least": func(c *node.ClusterConfig) { c.SecretFile = nodetest.WriteFile(t, "s", "short\n") },
		"open the link port":             func(c *node.ClusterConfig) { c.LinkListen = taken.Addr().String() },
		"open the gossip port":           func(c *node.ClusterConfig) { c.GossipListen = taken.Addr().String() },
		"set --advertise-ip":             func(c *node.ClusterConfig) { c.AdvertiseIP = netip.IPv4Unspecified() },
		"expected HOST or HOST:PORT":     func(c *node.ClusterConfig) { c.Join = []string{"host:port"} },
	} {
		config := node.DefaultConfig()
		config.Listen, config.Admin.Listen = "127.0.0.1:0", ""
		config.Cluster.GossipListen, config.Cluster.LinkListen = "127.0.0.1:0", "127.0.0.1:0"
		config.Cluster.SecretFile = nodetest.SecretFile(t)
		misconfigure(&config.Cluster)
		n, err := node.Start(config)
		if err == nil {
			n.Abort()
		}
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "\n") {
			t.Errorf("got %q, want one line with %q", text, want)
		}
	}
}
