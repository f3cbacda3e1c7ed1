//go:build e2e

package operator

import (
	"crypto/rand"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"testing"

	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
)

// seat puts a client of node-1 in a channel.
func (r *release) seat(name, channel string) *hubtest.Client {
	r.t.Helper()
	return hubtest.Seated(r.t, r.relays.Nodes[0].Hub(), name, channel)
}

func TestAChannelFromCreationToDeletion(t *testing.T) {
	r := install(t)
	name := r.relays.ChannelOwnedBy(1, "arena")
	resource := r.declare(name, spec{MaxPeers: 1})
	r.awaitStatus(name, "InForce 0")
	r.awaitRules(name, resource)
	ann := r.seat("Ann", name)
	r.awaitStatus(name, "InForce 1 node-2 Ann")
	bob := hubtest.Named(t, r.relays.Nodes[0].Hub(), "Bob")
	bob.Join(relay.JoinRequest{Name: name})
	bob.Expect("refused channel_full")

	must(t, r.patch(name, `{"spec": {"maxPeers": 2}}`))
	r.awaitStatus(name, "InForce 1 node-2 Ann")
	r.seat("Cy", name)
	nodetest.Eventually(t, "the pod with the clients costs most to delete", func() bool {
		var busy, idle corev1.Pod
		return r.exists("node-1", &busy) && r.exists("node-2", &idle) &&
			busy.Annotations[corev1.PodDeletionCost] == "2" && idle.Annotations[corev1.PodDeletionCost] == ""
	})

	must(t, r.Delete(t.Context(), resource))
	ann.Expect("+Cy", "left "+name+": channel_closed")
}

func TestTheOlderOfTwoClaimsWinsForTheRelaysToo(t *testing.T) {
	r := install(t)
	older, newer := r.declare("first", spec{ChannelName: "Arena"}), r.declare("second", spec{ChannelName: "ARENA", Locked: true})
	r.awaitStatus("first", "InForce 0")
	r.awaitStatus("second", "NameConflict 0")
	r.awaitEvent("second", "NameConflict")
	r.awaitRules("later", r.declare("later", spec{})) // so they have seen both
	r.awaitRules("arena", older)

	must(t, r.Delete(t.Context(), older))
	r.awaitStatus("second", "InForce 0")
	r.awaitRules("arena", newer)
}

func TestATTLRunsOnlyWhileAllRelaysReportAnEmptyChannel(t *testing.T) {
	r := install(t)
	gone := func(name string) func() bool {
		return func() bool { return !r.exists(name, new(v1alpha1.RelayChannel)) }
	}
	ann := r.seat("Ann", "match")
	r.declare("match", spec{TTLSecondsAfterEmpty: 1})
	r.declare("unused", spec{TTLSecondsAfterEmpty: 2})
	nodetest.Eventually(t, "the unused resource has expired", gone("unused"))
	r.awaitEvent("unused", "Expired")
	if gone("match")() {
		t.Fatal("a channel with a member has expired")
	}

	cutOff := r.addPod("node-3", 1, corev1.ConditionFalse)
	r.countSurveys(2)
	ann.Leave(ann.Channel())
	r.countSurveys(10) // longer than the TTL
	if gone("match")() {
		t.Fatal("the resource has expired, though a running relay was not heard")
	}
	must(t, r.Delete(t.Context(), cutOff))
	nodetest.Eventually(t, "the match has expired", gone("match"))
}

// countSurveys returns once the operator has surveyed the relays so many times more.
func (r *release) countSurveys(n int) {
	r.t.Helper()
	name := r.relays.ChannelOwnedBy(0, "clock"+strings.ToLower(rand.Text()[:6]))
	r.awaitRules(name, r.declare(name, spec{Master: v1alpha1.MasterNone}))
	for i := range n {
		r.seat("tick"+strconv.Itoa(i), name)
		r.awaitStatus(name, fmt.Sprintf("InForce %d node-1", i+1))
	}
}

func TestAStandbyTakesOverAndKeepsTheSecrets(t *testing.T) {
	r := install(t)
	r.declare("before", spec{})
	r.awaitStatus("before", "InForce 0")
	var before, after corev1.SecretList
	must(t, r.List(t.Context(), &before))
	leader := func() string {
		var lease coordinationv1.Lease
		r.exists("bobbin-operator", &lease)
		return *lease.Spec.HolderIdentity
	}
	first := leader()

	r.startOperator()
	r.stopOperator()
	r.declare("after", spec{})
	r.awaitStatus("after", "InForce 0")
	if second := leader(); first == "" || second == "" || first == second {
		t.Errorf("the lease went from %q to %q", first, second)
	}
	must(t, r.List(t.Context(), &after))
	if len(before.Items) != 2 || !reflect.DeepEqual(before.Items, after.Items) {
		t.Errorf("%d Secrets before, %d after; want the same two", len(before.Items), len(after.Items))
	}
}
