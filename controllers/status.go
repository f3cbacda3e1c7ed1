package controllers

import (
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

// firstStatusDelay is how long a new resource goes without a status while it
// reaches the relays. Most need a single write that way.
const firstStatusDelay = 3 * time.Second

// An observation is all that decides one resource's status.
type observation struct {
	// winner names the resource that is in force for the claim.
	winner   string
	survey   *survey
	coverage coverage
	// address is nil while it is not known.
	address *string
	now     time.Time
}

// statusOf returns the status that a resource should have.
func statusOf(resource *v1alpha1.RelayChannel, seen observation) v1alpha1.RelayChannelStatus {
	status := *resource.Status.DeepCopy()
	ready, decided := readyCondition(resource, seen)
	if !decided {
		return status
	}
	ready.Type, ready.ObservedGeneration = v1alpha1.ConditionReady, resource.Generation
	meta.SetStatusCondition(&status.Conditions, ready)
	status.ObservedGeneration, status.ChannelName = resource.Generation, resource.ChannelName()
	if seen.address != nil {
		status.Address = *seen.address
	}
	if live, known := liveChannel(resource, seen); known {
		status.Peers = int32(live.Peers)
		status.OwnerPod = live.Owner
		status.Master = live.Master
	}
	return status
}

// readyCondition returns false if the status should stay as it is for now.
func readyCondition(resource *v1alpha1.RelayChannel, seen observation) (metav1.Condition, bool) {
	condition := func(status metav1.ConditionStatus, reason, format string, args ...any) (metav1.Condition, bool) {
		return metav1.Condition{Status: status, Reason: reason, Message: fmt.Sprintf(format, args...)}, true
	}
	c := seen.coverage
	waitingFor := c.behind
	// A relay that the operator has yet to hear does not undo Ready. Otherwise
	// each new pod and each new leader would rewrite every status twice.
	if len(waitingFor) == 0 && !isReadyAtGeneration(resource) {
		waitingFor = c.unconfirmed
	}
	isNew := len(resource.Status.Conditions) == 0 && seen.now.Sub(resource.CreationTimestamp.Time) < firstStatusDelay
	switch {
	case seen.winner != resource.Name:
		return condition(metav1.ConditionFalse, v1alpha1.ReasonNameConflict,
			"The older RelayChannel %s also claims %q, and is in force instead.", seen.winner, resource.ChannelName())
	case !c.known:
		return metav1.Condition{}, false
	case !c.anyReady:
		return condition(metav1.ConditionFalse, v1alpha1.ReasonNoRelays, "No relay pod is ready.")
	case len(c.broken) > 0:
		return condition(metav1.ConditionFalse, v1alpha1.ReasonWatchFailing,
			"These rules have not reached %s, whose watch of RelayChannels fails. The relay's log says why.", namePods(c.broken))
	case seen.survey.silent:
		return condition(metav1.ConditionUnknown, v1alpha1.ReasonRelaysUnreachable, "No relay answers the operator, whose log says why.")
	case len(c.silent) > 0:
		return condition(metav1.ConditionUnknown, v1alpha1.ReasonRelaysUnreachable,
			"The operator gets no answer from %s. The operator's log says why.", namePods(c.silent))
	case len(c.outdated) > 0:
		return condition(metav1.ConditionUnknown, v1alpha1.ReasonWatchFailing,
			"A change would not reach %s, whose watch of RelayChannels fails. The relay's log says why.", namePods(c.outdated))
	case len(waitingFor) > 0 && isNew:
		return metav1.Condition{}, false
	case len(waitingFor) > 0:
		return condition(metav1.ConditionUnknown, v1alpha1.ReasonApplying, "Waiting for %s to confirm these rules.", namePods(waitingFor))
	case seen.survey.stuck(resource):
		return condition(metav1.ConditionUnknown, v1alpha1.ReasonApplying, "The live channel was last seen under other rules.")
	}
	return condition(metav1.ConditionTrue, v1alpha1.ReasonInForce, "The relays enforce these rules.")
}

// liveChannel returns what a status should say of the members, or false if the survey does not tell.
func liveChannel(resource *v1alpha1.RelayChannel, seen observation) (adminv1.Channel, bool) {
	s := seen.survey
	switch {
	case seen.winner != resource.Name || !seen.coverage.anyReady:
		return adminv1.Channel{}, true
	case resource.Spec.Prefix:
		return adminv1.Channel{Peers: s.peersByRules[resource.UID]}, s.complete
	}
	live, occupied := s.channels[policy.ClaimOf(resource).Key]
	return live, occupied || s.complete
}

func namePods(names []string) string {
	if len(names) == 1 {
		return names[0]
	}
	return fmt.Sprintf("%s and %d more", names[0], len(names)-1)
}

// winners returns the resource in force for each claim.
func winners(resources []v1alpha1.RelayChannel) map[policy.Claim]*v1alpha1.RelayChannel {
	byClaim := map[policy.Claim]*v1alpha1.RelayChannel{}
	for i := range resources {
		resource := &resources[i]
		if claim := policy.ClaimOf(resource); byClaim[claim] == nil || policy.ByPrecedence(resource, byClaim[claim]) < 0 {
			byClaim[claim] = resource
		}
	}
	return byClaim
}

func isReadyAtGeneration(resource *v1alpha1.RelayChannel) bool {
	return resource.Status.ObservedGeneration == resource.Generation && readyReason(resource.Status) == v1alpha1.ReasonInForce
}

func readyReason(status v1alpha1.RelayChannelStatus) string {
	if ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); ready != nil {
		return ready.Reason
	}
	return ""
}
