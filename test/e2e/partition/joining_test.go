//go:build e2e && linux

package partition

import (
	"crypto/rand"
	"os/exec"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A hostPair is two hosts on one cable, with no node yet. Their addresses are not
// private, and each has a Docker bridge whose address is.
type hostPair struct {
	*network
	binary, secret string
}

func pairIP(host int) string { return []string{"198.51.101.1", "198.51.101.2"}[host] }

func newHostPair(t *testing.T) hostPair {
	n := &network{t: t, prefix: "bobbin-" + rand.Text()[:8] + "-"}
	n.addNamespace(n.namespace(0))
	n.addNamespace(n.namespace(1))
	n.run("ip -n %s link add eth0 type veth peer name eth0 netns %s", n.namespace(0), n.namespace(1))
	for host := range 2 {
		name := n.namespace(host)
		n.run("ip -n %s address add %s/24 dev eth0", name, pairIP(host))
		n.run("ip -n %s link set eth0 up", name)
		n.run("ip -n %s link add docker0 up type bridge", name)
		n.run("ip -n %s address add 172.17.0.1/16 dev docker0", name)
		n.run("ip netns exec %s nft add table ip cuts ; add chain ip cuts in { type filter hook input priority 0 ; }", name)
	}
	return hostPair{network: n, binary: nodetest.Binary(t), secret: nodetest.SecretFile(t)}
}

func (p hostPair) start(host int, flags ...string) *nodeproc.Process {
	p.t.Helper()
	flags = append(flags, "--gossip-listen=:7946", "--link-listen=:7947", "--cluster-secret-file="+p.secret)
	process, err := nodeproc.Start(clienttest.Context(p.t), []string{"ip", "netns", "exec", p.namespace(host), p.binary}, flags...)
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(process.Kill)
	return process
}

// expectLog waits for text in the log, and reports whether the node was ready by then.
func expectLog(t *testing.T, process *nodeproc.Process, text string) (ready bool) {
	t.Helper()
	nodetest.Eventually(t, "the node is ready or logs "+text, func() bool {
		log := process.Log()
		ready = strings.Contains(log, `"msg":"ready"`)
		return ready || strings.Contains(log, text)
	})
	return ready
}

func expectReady(t *testing.T, process *nodeproc.Process) {
	t.Helper()
	if err := process.AwaitReady(clienttest.Context(t)); err != nil {
		t.Fatal(err)
	}
}

func TestABlockedLinkPortKeepsANewNodeUnready(t *testing.T) {
	t.Parallel()
	for host, want := range []string{"cannot connect to node", "cannot connect to this node"} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			p := newHostPair(t)
			p.run("ip netns exec %s nft add rule ip cuts in tcp dport 7947 drop", p.namespace(host))
			expectReady(t, p.start(0, "--advertise-ip="+pairIP(0)))
			young := p.start(1, "--advertise-ip="+pairIP(1), "--join="+pairIP(0))
			if expectLog(t, young, want) {
				t.Fatalf("the node is ready:\n%s", young.Log())
			}
			p.run("ip netns exec %s nft flush chain ip cuts in", p.namespace(host))
			expectReady(t, young)
		})
	}
}

func TestDetectionPassesOverOtherNetworks(t *testing.T) {
	t.Parallel()
	p := newHostPair(t)
	// Only the route to its seed tells the second host that this private network is the wrong one.
	p.run("ip -n %s link add lan up type bridge", p.namespace(1))
	p.run("ip -n %s address add 10.0.0.2/24 dev lan", p.namespace(1))
	for host, flags := range [][]string{nil, {"--join=" + pairIP(0)}} {
		process := p.start(host, flags...)
		if got, want := process.Addr(node.LinkListener), pairIP(host)+":7947"; got != want {
			t.Fatalf("host %d advertises %s, want %s", host, got, want)
		}
		expectReady(t, process)
	}
}

func TestASeedThatAdvertisesItsDockerBridgeKeepsANewNodeUnready(t *testing.T) {
	t.Parallel()
	p := newHostPair(t)
	expectReady(t, p.start(0, "--advertise-ip=172.17.0.1"))
	young := p.start(1, "--join="+pairIP(0))
	if expectLog(t, young, "correct its --advertise-ip") {
		t.Fatalf("the node is ready:\n%s", young.Log())
	}
}

func TestAHostWithoutAnAddressNamesTheFlag(t *testing.T) {
	t.Parallel()
	n := &network{t: t, prefix: "bobbin-" + rand.Text()[:8] + "-"}
	n.addNamespace(n.namespace(0))
	binary := nodetest.Binary(t)
	out, err := exec.CommandContext(clienttest.Context(t), "ip", "netns", "exec", n.namespace(0), binary, "serve",
		"--gossip-listen=:7946", "--link-listen=:7947", "--cluster-secret-file="+nodetest.SecretFile(t)).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "set --advertise-ip") {
		t.Errorf("got %v and %q", err, out)
	}
}
