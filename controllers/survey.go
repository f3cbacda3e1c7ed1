package controllers

import (
	"time"

	"k8s.io/apimachinery/pkg/types"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

// maxSilence is how long the operator goes by what it last saw. A rollout makes
// short gaps, which must neither change every status nor restart every TTL.
const maxSilence = 30 * time.Second

// A survey is the operator's immutable knowledge of the live channels.
type survey struct {
	// answered is the time of the last answer from a relay. Before the first, it is when the surveys began.
	answered time.Time
	// silent is true after maxSilence without an answer.
	silent bool
	// complete says that the latest attempt saw every channel.
	complete bool

	channels     map[string]adminv1.Channel // by folded name
	peersByRules map[types.UID]int
	// emptySpans has the resources with a TTL whose channels stand empty.
	emptySpans map[types.UID]emptySpan
	// mismatches has the resources whose live channels run under other rules.
	mismatches map[types.UID]mismatch
}

// A mismatch is repeated if the previous survey found it too. A single one means
// little, since the resource may have been edited after the relays answered.
type mismatch struct {
	generation int64
	repeated   bool
}

// An emptySpan has the times of the first and last complete survey that found a channel empty.
type emptySpan struct{ first, last time.Time }

// unanswered returns what remains of s after an attempt that failed.
func (s survey) unanswered(now time.Time) *survey {
	s.complete, s.silent = false, now.Sub(s.answered) >= maxSilence
	return &s
}

// unasked returns what remains of s while there is no relay to ask, which is not silence.
func (s survey) unasked(now time.Time) *survey {
	return &survey{answered: now, emptySpans: s.emptySpans}
}

// next returns the survey that follows from an answer.
func (s *survey) next(answer report, inForce []*v1alpha1.RelayChannel, now time.Time) *survey {
	next := &survey{
		answered: now, complete: answer.complete,
		channels: map[string]adminv1.Channel{}, peersByRules: map[types.UID]int{},
		emptySpans: map[types.UID]emptySpan{}, mismatches: map[types.UID]mismatch{},
	}
	for _, live := range answer.channels {
		next.channels[live.Key] = live
		next.peersByRules[types.UID(live.RulesUID)] += live.Peers
	}
	for _, resource := range inForce {
		if resource.Spec.Prefix {
			continue
		}
		live, occupied := next.channels[policy.ClaimOf(resource).Key]
		if occupied && (live.RulesUID != string(resource.UID) || live.RulesGeneration < resource.Generation) {
			repeated := s.mismatches[resource.UID].generation == resource.Generation
			next.mismatches[resource.UID] = mismatch{resource.Generation, repeated}
		}
		if occupied || resource.Spec.TTLSecondsAfterEmpty == 0 {
			continue
		}
		span, seenBefore := s.emptySpans[resource.UID]
		switch continues := seenBefore && now.Sub(span.last) <= maxSilence; {
		case continues && answer.complete:
			next.emptySpans[resource.UID] = emptySpan{span.first, now}
		case continues:
			next.emptySpans[resource.UID] = span
		case answer.complete:
			next.emptySpans[resource.UID] = emptySpan{now, now}
		}
	}
	return next
}

// stuck reports whether a resource's live channel keeps other rules, as after etcd is restored.
func (s *survey) stuck(resource *v1alpha1.RelayChannel) bool {
	return s.mismatches[resource.UID] == mismatch{resource.Generation, true}
}

// expired reports whether a resource's channel has been seen empty for its whole TTL, and just now.
func (s *survey) expired(resource *v1alpha1.RelayChannel, now time.Time) bool {
	const maxAge = 2 * time.Second
	span, empty := s.emptySpans[resource.UID]
	ttl := time.Duration(resource.Spec.TTLSecondsAfterEmpty) * time.Second
	return s.complete && empty && ttl > 0 && span.last.Sub(span.first) >= ttl && now.Sub(span.last) <= maxAge
}
