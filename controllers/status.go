package controllers

import (
	"fmt"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

// statusOf returns the status that a resource should have. Winner names the one in force for its claim.
func statusOf(resource *v1alpha1.RelayChannel, winner string, s *survey) v1alpha1.RelayChannelStatus {
	status := *resource.Status.DeepCopy()
	ready := func(value metav1.ConditionStatus, reason, message string) {
		status.ObservedGeneration, status.ChannelName = resource.Generation, resource.ChannelName()
		meta.SetStatusCondition(&status.Conditions, metav1.Condition{
			Type: v1alpha1.ConditionReady, Status: value, Reason: reason, Message: message, ObservedGeneration: resource.Generation,
		})
	}
	switch {
	case winner != resource.Name:
		setLive(&status, adminv1.Channel{})
		ready(metav1.ConditionFalse, v1alpha1.ReasonNameConflict,
			fmt.Sprintf("The older RelayChannel %s also claims %q, and is in force instead.", winner, resource.ChannelName()))
	case s.silent:
		ready(metav1.ConditionUnknown, v1alpha1.ReasonRelaysUnreachable, "No relay answers the operator, whose log says why.")
	case !s.known: // a new leader leaves statuses alone until it knows better
	case observe(&status, resource, s):
		ready(metav1.ConditionTrue, v1alpha1.ReasonInForce, "The relays enforce these rules.")
	default:
		ready(metav1.ConditionUnknown, v1alpha1.ReasonApplying, "The live channel was last seen under other rules.")
	}
	return status
}

// observe fills in the live fields, and reports whether the resource's rules are in force as far as can be seen.
func observe(status *v1alpha1.RelayChannelStatus, resource *v1alpha1.RelayChannel, s *survey) bool {
	if resource.Spec.Prefix {
		status.OwnerPod, status.Master = "", ""
		if s.complete {
			status.Peers = int32(s.peersByRules[resource.UID])
		}
		return true
	}
	live, occupied := s.channels[policy.ClaimOf(resource).Key]
	if occupied || s.complete {
		setLive(status, live)
	}
	return !occupied || live.RulesUID == string(resource.UID) && live.RulesGeneration >= resource.Generation
}

func setLive(status *v1alpha1.RelayChannelStatus, live adminv1.Channel) {
	status.Peers = int32(live.Peers)
	status.OwnerPod = live.Owner
	status.Master = live.Master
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

func readyReason(status v1alpha1.RelayChannelStatus) string {
	if ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); ready != nil {
		return ready.Reason
	}
	return ""
}
