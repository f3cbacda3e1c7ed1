//go:build e2e

package operator

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
)

func TestWhatIsReadyIsEnforced(t *testing.T) {
	for _, declaredOnly := range []bool{false, true} {
		t.Run(fmt.Sprint("declaredOnly=", declaredOnly), func(t *testing.T) {
			r := newNamespace(t)
			r.installOperator("--survey-interval=15s") // Ready must not need a survey
			r.startRelays(func(c *node.Config) { c.DeclaredOnly = declaredOnly })
			awaitReady := r.watchReady()
			players := 0
			join := func(channel, want string) {
				t.Helper()
				players++
				player := hubtest.Named(t, r.relays.Nodes[players%2].Hub(), fmt.Sprint("player-", players))
				player.Join(relay.JoinRequest{Name: channel})
				if got := player.Next(); !strings.HasPrefix(got, want) {
					t.Errorf("%s: got %q, want %q", channel, got, want)
				}
			}
			for i := range 25 {
				vault := r.declare(fmt.Sprint("vault-", i), spec{RequireToken: true})
				awaitReady(vault)
				join(vault.Name, "refused token_missing")

				party := r.declare(fmt.Sprintf("party-%d-all", i), spec{ChannelName: fmt.Sprintf("party-%d-", i), Prefix: true, MaxPeers: 1})
				awaitReady(party)
				room := party.Spec.ChannelName + "room"
				join(room, "joined")
				join(room, "refused channel_full")
				r.edit(party, `{"spec": {"maxPeers": 9, "locked": true}}`)
				awaitReady(party)
				join(room, "refused channel_locked")
				r.edit(party, `{"spec": {"locked": false}}`)
				awaitReady(party)
				join(room, "joined")
			}
		})
	}
}

func TestWithoutARelayNothingIsReady(t *testing.T) {
	r := newNamespace(t)
	r.installOperator()
	r.declare("arena", spec{})
	r.awaitStatus("arena", "NoRelays 0")
	r.startRelays()
	r.seat("Ann", "arena")
	r.awaitRules("arena", r.get("arena"))
	nodetest.Eventually(t, "Ann is counted", func() bool { return r.get("arena").Status.Peers == 1 })

	must(t, r.DeleteAllOf(t.Context(), &corev1.Pod{}))
	r.awaitStatus("arena", "NoRelays 0")
}

func TestARelayWhoseWatchFailsHoldsReadyBack(t *testing.T) {
	r := newNamespace(t)
	r.installOperator()
	proxy := r.newAPIProxy()
	r.startRelays(func(c *node.Config) {
		if c.Cluster.NodeName == "node-2" {
			c.Policy.Kubeconfig = proxy.kubeconfig
		}
	})
	edited := r.declare("edited", spec{})
	r.awaitStatus("edited", "InForce 0")

	proxy.setCut(true)
	r.declare("new", spec{})
	r.edit(edited, `{"spec": {"locked": true}}`)
	for _, name := range []string{"new", "edited"} {
		r.awaitStatus(name, "WatchFailing 0")
		ready := meta.FindStatusCondition(r.get(name).Status.Conditions, v1alpha1.ConditionReady)
		if ready.Status != "False" || !strings.Contains(ready.Message, "node-2") {
			t.Errorf("%s has %+v", name, ready)
		}
	}
	for i, want := range []float64{0, 1} {
		if got := nodetest.Metric(t, r.relays.Nodes[i].Metrics(), "bobbin_relaychannel_watch_failing"); got != want {
			t.Errorf("the metric of node-%d is %v", i+1, got)
		}
	}

	proxy.setCut(false)
	r.awaitStatus("new", "InForce 0")
	r.awaitStatus("edited", "InForce 0")
}

func (r *release) get(name string) *v1alpha1.RelayChannel {
	r.t.Helper()
	resource := new(v1alpha1.RelayChannel)
	if !r.exists(name, resource) {
		r.t.Fatalf("%s does not exist", name)
	}
	return resource
}

// An apiProxy is a relay's way to the test's API server, which the test can cut.
type apiProxy struct {
	kubeconfig string

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

func (r *release) newAPIProxy() *apiProxy {
	target, err := url.Parse(server.Config.Host)
	must(r.t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(r.t, err)
	direct, err := os.ReadFile(r.relayKubeconfig)
	must(r.t, err)
	p := &apiProxy{kubeconfig: nodetest.WriteFile(r.t, "kubeconfig", strings.ReplaceAll(string(direct), target.Host, listener.Addr().String()))}
	r.t.Cleanup(func() {
		listener.Close()
		p.setCut(true)
	})
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go p.forward(conn, target.Host)
		}
	}()
	return p
}

func (p *apiProxy) forward(conn net.Conn, target string) {
	defer conn.Close()
	p.mu.Lock()
	cut := p.cut
	p.conns = append(p.conns, conn)
	p.mu.Unlock()
	if cut {
		return
	}
	upstream, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer upstream.Close()
	go func() { _, _ = io.Copy(conn, upstream) }()
	_, _ = io.Copy(upstream, conn)
}

func (p *apiProxy) setCut(cut bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = cut
	for _, conn := range p.conns {
		conn.Close()
	}
	p.conns = nil
}
