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
	// known is false before the first answer. silent is true after maxSilence without one.
	known, silent bool
	// complete says that the latest attempt saw every channel.
	complete bool

	channels     map[string]adminv1.Channel // by folded name
	peersByRules map[types.UID]int
	// emptySpans has the resources with a TTL whose channels stand empty.
	emptySpans map[types.UID]emptySpan
}

// An emptySpan has the times of the first and last complete survey that found a channel empty.
type emptySpan struct{ first, last time.Time }

// unanswered returns what remains of s after an attempt that failed.
func (s survey) unanswered(now time.Time) *survey {
	s.complete, s.silent = false, now.Sub(s.answered) >= maxSilence
	return &s
}

// next returns the survey that follows from an answer.
func (s *survey) next(answer report, inForce []*v1alpha1.RelayChannel, now time.Time) *survey {
	next := &survey{
		answered: now, known: true, complete: answer.complete,
		channels: map[string]adminv1.Channel{}, peersByRules: map[types.UID]int{}, emptySpans: map[types.UID]emptySpan{},
	}
	for _, live := range answer.channels {
		next.channels[live.Key] = live
		next.peersByRules[types.UID(live.RulesUID)] += live.Peers
	}
	for _, resource := range inForce {
		if resource.Spec.TTLSecondsAfterEmpty == 0 || resource.Spec.Prefix {
			continue
		}
		if _, occupied := next.channels[policy.ClaimOf(resource).Key]; occupied {
			continue
		}
		v, seenBefore := s.emptySpans[resource.UID]
		switch continues := seenBefore && now.Sub(v.last) <= maxSilence; {
		case continues && answer.complete:
			next.emptySpans[resource.UID] = emptySpan{v.first, now}
		case continues:
			next.emptySpans[resource.UID] = v
		case answer.complete:
			next.emptySpans[resource.UID] = emptySpan{now, now}
		}
	}
	return next
}

// expired reports whether a resource's channel has been seen empty for its whole TTL, and just now.
func (s *survey) expired(resource *v1alpha1.RelayChannel, now time.Time) bool {
	const maxAge = 2 * time.Second
	v, empty := s.emptySpans[resource.UID]
	ttl := time.Duration(resource.Spec.TTLSecondsAfterEmpty) * time.Second
	return s.complete && empty && ttl > 0 && v.last.Sub(v.first) >= ttl && now.Sub(v.last) <= maxAge
}
