//go:build e2e && linux

// Package partition cuts and heals the network between real nodes, each in a namespace of its own.
package partition

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A network is three hosts on a bridge that leads nowhere else. Each runs a node.
type network struct {
	t      *testing.T
	prefix string
}

const hosts = 3

func (n *network) namespace(host int) string { return fmt.Sprint(n.prefix, host) }

func ip(host int) string { return fmt.Sprintf("192.0.2.%d", host+1) }

func (n *network) run(format string, args ...any) {
	n.t.Helper()
	words := strings.Fields(fmt.Sprintf(format, args...))
	if out, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
		n.t.Fatalf("%s: %v\n%s", words, err, out)
	}
}

func (n *network) addNamespace(name string) {
	n.run("ip netns add %s", name)
	n.t.Cleanup(func() { n.run("ip netns delete %s", name) })
	n.run("ip -n %s link set lo up", name)
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, prefix: "bobbin-" + rand.Text()[:8] + "-"}
	bridge := n.prefix + "bridge"
	n.addNamespace(bridge)
	n.run("ip -n %s link add br0 up type bridge", bridge)
	binary, secret := nodetest.Binary(t), nodetest.SecretFile(t)
	for host := range hosts {
		name := n.namespace(host)
		n.addNamespace(name)
		n.run("ip -n %s link add port%d up master br0 type veth peer name eth0 netns %s", bridge, host, name)
		n.run("ip -n %s address add %s/24 dev eth0", name, ip(host))
		n.run("ip -n %s link set eth0 up", name)
		n.run("ip netns exec %s nft add table ip cuts ; add chain ip cuts in { type filter hook input priority 0 ; }", name)
		nodetest.StartProcess(t, []string{"ip", "netns", "exec", name, binary}, fmt.Sprint("--node-name=node", host),
			"--gossip-listen=:7946", "--link-listen=:7947", "--advertise-ip="+ip(host), "--cluster-secret-file="+secret, "--join="+ip(0))
	}
	return n
}

// dropFrom makes a host drop all that another sends it.
func (n *network) dropFrom(host, sender int) {
	n.run("ip netns exec %s nft add rule ip cuts in ip saddr %s drop", n.namespace(host), ip(sender))
}

func (n *network) cut(a, b int) {
	n.dropFrom(a, b)
	n.dropFrom(b, a)
}

func (n *network) heal() {
	for host := range hosts {
		n.run("ip netns exec %s nft flush chain ip cuts in", n.namespace(host))
	}
}

// dial connects a client, on the host itself, to that host's node.
func (n *network) dial(host int, name string) *client.Client {
	return clienttest.Dial(n.t, "127.0.0.1:6121", client.Options{Name: name, Dial: func(ctx context.Context, network, addr string) (conn net.Conn, err error) {
		done := make(chan struct{})
		go func() {
			defer close(done)
			runtime.LockOSThread() // never unlocked, so that the thread ends with the goroutine
			err = enter(n.namespace(host))
			if err == nil {
				conn, err = new(net.Dialer).DialContext(ctx, network, addr)
			}
		}()
		<-done
		return conn, err
	}})
}

func enter(namespace string) error {
	file, err := os.Open("/run/netns/" + namespace)
	if err != nil {
		return err
	}
	defer file.Close()
	return unix.Setns(int(file.Fd()), unix.CLONE_NEWNET)
}
