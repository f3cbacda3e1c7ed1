package controllers

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

// The surveyor asks the relays for all live channels at once. So players cause
// one status write a survey at most, however many join.
type surveyor struct {
	client  client.Client
	config  Config
	relays  *relays
	metrics *operatorMetrics
	latest  atomic.Pointer[survey]

	lastRanking time.Time
	waiting     bool // for a ready relay pod
}

func newSurveyor(cached client.Client, relays *relays, config Config, metrics *operatorMetrics) *surveyor {
	s := &surveyor{client: cached, config: config, relays: relays, metrics: metrics}
	s.latest.Store(new(survey))
	return s
}

// survey replaces the latest survey, and returns the nodes that answered.
// If the pods could not be listed, listErr says why and the survey counts as unanswered.
func (s *surveyor) survey(ctx context.Context, pods []corev1.Pod, listErr error) ([]adminv1.Node, error) {
	answer, failure := report{}, listErr
	if listErr == nil {
		answer, failure = s.relays.ask(ctx, pods)
	}
	s.metrics.countSurvey(answer, failure)
	wasWaiting := s.waiting
	s.waiting = errors.Is(failure, errNoReadyRelay)
	if s.waiting {
		// Every install starts this way, and the statuses say so.
		if !wasWaiting {
			s.config.Log.Info("waiting for a ready relay pod")
		}
		s.latest.Store(s.latest.Load().unasked(time.Now()))
		return nil, nil
	}
	if failure != nil {
		s.latest.Store(s.latest.Load().unanswered(time.Now()))
		return nil, failure
	}
	var resources v1alpha1.RelayChannelList
	if err := s.client.List(ctx, &resources, client.UnsafeDisableDeepCopy); err != nil {
		return nil, err
	}
	inForce := slices.Collect(maps.Values(winners(resources.Items)))
	s.latest.Store(s.latest.Load().next(answer, inForce, time.Now()))
	return answer.nodes, nil
}

// rank sets the pods' deletion costs, if that is due.
func (s *surveyor) rank(ctx context.Context, pods []corev1.Pod, nodes []adminv1.Node) error {
	if len(nodes) == 0 || time.Since(s.lastRanking) < surveysPerRanking*s.config.SurveyInterval {
		return nil
	}
	s.lastRanking = time.Now()
	return rankPods(ctx, s.client, pods, nodes)
}
