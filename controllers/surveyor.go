package controllers

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

// +kubebuilder:rbac:groups="",resources=pods,verbs=list;watch,namespace=bobbin

const failureLogInterval = time.Minute

// The surveyor asks the relays at intervals, and enqueues the resources whose status
// must change. So players cause one status write a survey at most, however many join.
type surveyor struct {
	client  client.Client
	config  Config
	relays  *relays
	metrics *operatorMetrics
	latest  atomic.Pointer[survey]

	lastRanking, failureLogged time.Time
}

// An enqueueFunc has a resource reconciled. Urgent ones go ahead of those where only the counts changed.
type enqueueFunc func(resource client.ObjectKey, urgent bool)

func newSurveyor(cached client.Client, secrets client.Reader, config Config, metrics *operatorMetrics) *surveyor {
	s := &surveyor{client: cached, config: config, relays: newRelays(secrets, config), metrics: metrics}
	s.latest.Store(new(survey))
	return s
}

func (s *surveyor) run(ctx context.Context, enqueue enqueueFunc) {
	s.latest.Store(&survey{answered: time.Now()})
	for {
		if err := s.survey(ctx, enqueue); ctx.Err() == nil {
			s.logResult(err, time.Now())
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(s.config.SurveyInterval):
		}
	}
}

func (s *surveyor) survey(ctx context.Context, enqueue enqueueFunc) error {
	pods, answer, failure := s.ask(ctx)
	s.metrics.countSurvey(answer, failure)
	var resources v1alpha1.RelayChannelList
	if err := s.client.List(ctx, &resources, client.UnsafeDisableDeepCopy); err != nil {
		return err
	}
	now, inForce := time.Now(), winners(resources.Items)
	latest := s.latest.Load().unanswered(now)
	if failure == nil {
		latest = latest.next(answer, slices.Collect(maps.Values(inForce)), now)
	}
	s.latest.Store(latest)
	for i := range resources.Items {
		resource := &resources.Items[i]
		status := statusOf(resource, inForce[policy.ClaimOf(resource)].Name, latest)
		urgent := latest.expired(resource, now) || readyReason(status) != readyReason(resource.Status)
		if urgent || !equality.Semantic.DeepEqual(status, resource.Status) {
			enqueue(client.ObjectKeyFromObject(resource), urgent)
		}
	}
	if failure != nil || now.Sub(s.lastRanking) < surveysPerRanking*s.config.SurveyInterval {
		return failure
	}
	s.lastRanking = now
	return rankPods(ctx, s.client, pods, answer.nodes)
}

func (s *surveyor) ask(ctx context.Context) ([]corev1.Pod, report, error) {
	listCtx, cancel := context.WithTimeout(ctx, apiTimeout) // the first list waits for the cache
	defer cancel()
	var pods corev1.PodList
	if err := s.client.List(listCtx, &pods); err != nil {
		return nil, report{}, fmt.Errorf("list the pods: %w", err)
	}
	answer, err := s.relays.ask(ctx, pods.Items)
	return pods.Items, answer, err
}

// logResult logs a lasting failure once a minute, and logs the recovery. It cannot
// compare the errors' texts, since each survey asks other pods.
func (s *surveyor) logResult(err error, now time.Time) {
	switch {
	case err != nil && now.Sub(s.failureLogged) >= failureLogInterval:
		s.failureLogged = now
		s.config.Log.Error(err, "the survey of the relays failed")
	case err == nil && !s.failureLogged.IsZero():
		s.failureLogged = time.Time{}
		s.config.Log.Info("the survey of the relays works again")
	}
}
