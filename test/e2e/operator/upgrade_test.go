//go:build e2e

package operator

import (
	"net/netip"
	"path/filepath"
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/lastrelease"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// buildReleased returns the path of one of the last release's programs.
func buildReleased(t *testing.T, program string) string {
	source, err := lastrelease.Unpack(t.Context(), root)
	must(t, err)
	path := filepath.Join(t.TempDir(), program)
	_, err = output("go", "build", "-C", source, "-ldflags=-s -w", "-o", path, "./cmd/"+program)
	must(t, err)
	return path
}

func TestTheOperatorWorksBesideReleasedRelays(t *testing.T) {
	released := buildReleased(t, "bobbin")
	r := newNamespace(t)
	r.installOperator()
	relays := nodetest.StartProcesses(t, 0, "--admin-token-file="+r.tokenFile, "--kube-namespace="+r.namespace, "--kubeconfig="+r.relayKubeconfig)
	for _, name := range []string{"node-1", "node-2"} {
		address := netip.MustParseAddrPort(relays.AddProgram(released).Addr(node.AdminListener))
		r.addPod(name, address.Port(), corev1.ConditionTrue)
	}
	awaitReady := r.watchReady()
	arena := r.declare("arena", spec{ResumeSeconds: new(int32(5))})
	awaitReady(arena)
	clienttest.Join(t, relays.Addr(0, node.GameListener), "Ann", "arena")
	nodetest.Eventually(t, "Ann is counted", func() bool { return r.get("arena").Status.Peers == 1 })
	r.edit(arena, `{"spec": {"maxPeers": 2}}`)
	awaitReady(arena)
}

func TestTheOperatorUpgradesAndRollsBackBesideNewRelays(t *testing.T) {
	released := buildReleased(t, "bobbin-operator")
	r := newNamespace(t)
	r.operatorBinary = released
	r.installOperator()
	r.startRelays()
	original := r.awaitSecret("bobbin")
	name := r.relays.ChannelOwnedBy(0, "arena")
	arena := r.declare(name, spec{ResumeSeconds: new(int32(0))})
	r.seat("Ann", name)
	r.awaitStatus(name, "InForce 1 node-1 Ann")

	r.stopOperator()
	r.operatorBinary = operatorBinary
	stop := r.startOperator("--players-address=play.example:6121")
	nodetest.Eventually(t, "the status has the address", func() bool { return r.get(name).Status.Address == "play.example:6121" })
	nodetest.Eventually(t, "the Secret has lost the label by which Argo CD prunes", func() bool {
		return r.awaitSecret("bobbin").Labels["app.kubernetes.io/instance"] == ""
	})

	stop()
	r.operatorBinary = released
	r.startOperator()
	r.edit(arena, `{"spec": {"maxPeers": 2}}`)
	r.seat("Bob", name)
	r.awaitStatus(name, "InForce 2 node-1 Ann")
	if r.get(name).Spec.ResumeSeconds == nil || !reflect.DeepEqual(r.awaitSecret("bobbin").Data, original.Data) {
		t.Error("resumeSeconds or the Secret's values are lost")
	}
}
