package controllers

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr/funcr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

func (r *fixture) expect(name, want string) {
	r.t.Helper()
	s := r.status(name)
	if got := fmt.Sprintf("%s %q %d %s %s", readyReason(s), s.ChannelName, s.Peers, s.OwnerPod, s.Master); strings.TrimSpace(got) != want {
		r.t.Fatalf("%s: got %s, want %s", name, got, want)
	}
}

func (r *fixture) expectEvent(want string) {
	r.t.Helper()
	if len(r.events) != 1 {
		r.t.Fatalf("%d events, want one: %s", len(r.events), want)
	}
	if got := <-r.events; !strings.HasPrefix(got, want) {
		r.t.Fatalf("the event is %q, want %q", got, want)
	}
}

func TestStatusFollowsTheLiveChannelsAndRestsWithThem(t *testing.T) {
	r := newFixture(t, resource("arena", 1, spec{ChannelName: "Main Arena"}), resource("lobby", 1, spec{}), resource("party", 1, spec{Prefix: true}))
	r.set(func() {
		r.channels.Items = []adminv1.Channel{
			{Key: "main arena", Owner: "relay-1", Peers: 2, Master: "Ann", RulesUID: "arena", RulesGeneration: 1},
			{Key: "party-1", Peers: 3, RulesUID: "party"},
			{Key: "party-2", Peers: 4, RulesUID: "party"},
		}
	})
	r.mustRound()
	r.expect("arena", `InForce "Main Arena" 2 relay-1 Ann`)
	r.expect("lobby", `InForce "lobby" 0`)
	r.expect("party", `InForce "party" 7`)
	if n := r.mustRound(); n != 0 {
		t.Errorf("%d resources are enqueued though nothing changed", n)
	}

	r.set(func() { r.channels.Items[0].RulesGeneration = 0 })
	r.mustRound()
	r.expect("arena", `InForce "Main Arena" 2 relay-1 Ann`) // the survey may be older than an edit
	r.mustRound()
	r.expect("arena", `Applying "Main Arena" 2 relay-1 Ann`)

	r.set(func() { r.channels = adminv1.Page[adminv1.Channel]{Incomplete: true} })
	r.mustRound()
	r.expect("arena", `InForce "Main Arena" 2 relay-1 Ann`)
	r.expect("party", `InForce "party" 7`)

	r.set(func() { r.channels.Incomplete = false })
	r.mustRound()
	r.expect("arena", `InForce "Main Arena" 0`)
}

func TestTheOlderClaimWinsUntilItIsDeleted(t *testing.T) {
	older := resource("z-old", 1, spec{ChannelName: "Arena"})
	r := newFixture(t, older, resource("arena", 2, spec{}), resource("arenas", 3, spec{ChannelName: "arena", Prefix: true}))
	r.mustRound()
	r.expect("z-old", `InForce "Arena" 0`)
	r.expect("arenas", `InForce "arena" 0`)
	r.expect("arena", `NameConflict "arena" 0`)
	if message := r.status("arena").Conditions[0].Message; !strings.Contains(message, "z-old") {
		t.Errorf("the loser does not name the winner: %s", message)
	}
	r.expectEvent("Warning NameConflict")

	must(t, r.Delete(t.Context(), older))
	r.mustRound()
	r.expect("arena", `InForce "arena" 0`)
	r.expectEvent("Normal ConflictResolved")
}

func TestAResourceThatWinsOrLosesItsNameDoesNotWaitForASurvey(t *testing.T) {
	r := newFixture(t, resource("b", 1, spec{ChannelName: "arena"}), resource("c", 2, spec{ChannelName: "arena"}))
	r.mustRound()
	first := resource("a", 1, spec{ChannelName: "arena"}) // of the same second as b
	expectOnlyB := func() {
		t.Helper()
		if got := r.reconciler.displaced(t.Context(), first); len(got) != 1 || got[0].Name != "b" {
			t.Errorf("got %v", got)
		}
	}
	must(t, r.Create(t.Context(), first))
	expectOnlyB()
	r.mustRound()
	must(t, r.Delete(t.Context(), first))
	expectOnlyB()
}

func TestOnlyALongSilenceShowsInTheStatus(t *testing.T) {
	r := newFixture(t, resource("arena", 1, spec{}))
	r.mustRound()
	r.set(func() { r.token = "rotated" })
	r.surveyor.latest.Store(&survey{answered: time.Now()}) // a new leader
	if n, err := r.round(); n != 0 || err == nil || !strings.Contains(err.Error(), "401") {
		t.Fatalf("%d resources are enqueued, and the failure is %v", n, err)
	}
	r.surveyor.latest.Store(&survey{answered: time.Now().Add(-maxSilence)})
	if _, err := r.round(); err == nil {
		t.Fatal("the old token works")
	}
	r.expect("arena", `RelaysUnreachable "arena" 0`)

	must(t, r.Update(t.Context(), newSecret(testConfig(), "bobbin", map[string][]byte{adminTokenKey: []byte("rotated")})))
	r.mustRound()
	r.expect("arena", `InForce "arena" 0`)
}

func TestPodsThatCannotBeListedCountAsSilence(t *testing.T) {
	r := newFixture(t, resource("arena", 1, spec{}))
	r.observer.cache = forbidding[*corev1.PodList](r.Client)
	r.surveyor.latest.Store(&survey{answered: time.Now().Add(-maxSilence)})
	if _, err := r.round(); !apierrors.IsForbidden(err) {
		t.Fatalf("the failure is %v", err)
	}
	r.expect("arena", `RelaysUnreachable "arena" 0`)
}

func TestOnlyALastingFailureIsAnErrorAndOnceAMinute(t *testing.T) {
	var lines []string
	failures := failureLog{task: "it", log: funcr.New(func(_, line string) { lines = append(lines, line) }, funcr.Options{})}
	for second := range int64(90) {
		failures.record(fmt.Errorf("pod-%d", second), time.Unix(second, 0))
	}
	failures.record(nil, time.Unix(90, 0))
	failures.record(nil, time.Unix(91, 0))
	want := []string{
		`"level"=0 "msg"="it will be tried again" "cause"="pod-0"`,
		`"msg"="it failed" "error"="pod-10"`,
		`"msg"="it failed" "error"="pod-70"`,
		`"level"=0 "msg"="it works again"`,
	}
	if !slices.Equal(lines, want) {
		t.Errorf("the log has %q", lines)
	}
}

func TestHavingNoRelayYetIsNeitherAFailureNorSilence(t *testing.T) {
	r := newFixture(t)
	must(t, r.Delete(t.Context(), relayPod("relay-1", "bobbin", 0)))
	r.surveyor.latest.Store(&survey{answered: time.Now().Add(-time.Hour)})
	r.mustRound()
	if r.surveyor.latest.Load().silent {
		t.Error("the first relay would be called unreachable")
	}
}

func TestAnExpiredResourceIsDeletedOnlyIfEveryRelayWasHeard(t *testing.T) {
	match := resource("match", 1, spec{TTLSecondsAfterEmpty: 1})
	cutOff, foreign := relayPod("relay-2", "bobbin", 0), relayPod("other-1", "other", 0)
	cutOff.Status.Conditions = nil
	r := newFixture(t, match, cutOff, foreign)
	emptyForAnHour := func() error {
		now := time.Now()
		r.surveyor.latest.Store(&survey{answered: now, emptySpans: map[types.UID]emptySpan{"match": {now.Add(-time.Hour), now}}})
		_, _ = r.round()
		return r.Get(t.Context(), client.ObjectKeyFromObject(match), new(v1alpha1.RelayChannel))
	}
	must(t, emptyForAnHour())
	r.set(func() { r.nodes = append(r.nodes, adminv1.Node{Name: "relay-2"}) })
	must(t, emptyForAnHour())
	must(t, r.Delete(t.Context(), foreign))
	r.set(func() { r.channels.Incomplete = true })
	must(t, emptyForAnHour())
	r.set(func() { r.channels.Incomplete, r.token = false, "wrong" })
	must(t, emptyForAnHour())

	r.set(func() { r.token = "token" })
	if err := emptyForAnHour(); !apierrors.IsNotFound(err) {
		t.Fatalf("the resource is still there: %v", err)
	}
	r.expectEvent("Normal Expired")
}

func TestPodsAreRankedByTheirClients(t *testing.T) {
	r := newFixture(t)
	rank := func(peers int) (cost, version string) {
		r.set(func() { r.nodes[0].Peers = peers })
		r.mustRound()
		var pod corev1.Pod
		must(t, r.Get(t.Context(), client.ObjectKey{Namespace: "games", Name: "relay-1"}, &pod))
		return pod.Annotations[corev1.PodDeletionCost], pod.ResourceVersion
	}
	cost, version := rank(130)
	if _, again := rank(120); cost != "128" || again != version {
		t.Errorf("the cost is %s, and the pod went from version %s to %s", cost, version, again)
	}
	if cost, _ := rank(0); cost != "0" {
		t.Errorf("an empty pod costs %s", cost)
	}
}

func TestDeletionCost(t *testing.T) {
	for _, c := range []struct{ peers, current, want int }{
		{0, 0, 0}, {0, 1, 0}, {1, 0, 1}, {3, 1, 2}, {1000, 0, 512}, {1030, 512, 512}, {1152, 512, 1024}, {896, 1024, 1024}, {895, 1024, 512}, {5, -7, 4},
	} {
		if got := deletionCost(c.peers, c.current); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
