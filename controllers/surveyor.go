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

const complaintInterval = time.Minute

// The surveyor asks the relays at intervals, and calls up the resources that
// need something done. So a status is written once a survey at most, however many join.
type surveyor struct {
	client  client.Client
	config  Config
	relays  *relays
	metrics *operatorMetrics
	latest  atomic.Pointer[survey]

	ranked, complained time.Time
}

// A callUp has a resource reconciled. Urgent work goes before that for live counts.
type callUp func(resource client.ObjectKey, urgent bool)

func newSurveyor(cached client.Client, secrets client.Reader, config Config, metrics *operatorMetrics) *surveyor {
	s := &surveyor{client: cached, config: config, relays: newRelays(secrets, config), metrics: metrics}
	s.latest.Store(new(survey))
	return s
}

func (s *surveyor) run(ctx context.Context, call callUp) {
	s.latest.Store(&survey{answered: time.Now()})
	for {
		if err := s.survey(ctx, call); ctx.Err() == nil {
			s.complain(err, time.Now())
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(s.config.SurveyInterval):
		}
	}
}

func (s *surveyor) survey(ctx context.Context, call callUp) error {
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
			call(client.ObjectKeyFromObject(resource), urgent)
		}
	}
	if failure != nil || now.Sub(s.ranked) < surveysPerRanking*s.config.SurveyInterval {
		return failure
	}
	s.ranked = now
	return rankPods(ctx, s.client, pods, answer.nodes)
}

func (s *surveyor) ask(ctx context.Context) ([]corev1.Pod, report, error) {
	filling, cancel := context.WithTimeout(ctx, apiTimeout) // the first list waits for the cache
	defer cancel()
	var pods corev1.PodList
	if err := s.client.List(filling, &pods); err != nil {
		return nil, report{}, fmt.Errorf("list the pods: %w", err)
	}
	answer, err := s.relays.ask(ctx, pods.Items)
	return pods.Items, answer, err
}

// complain logs a failure now and then, and its end. Its text does not tell a
// new failure from an old one, as each survey asks other pods.
func (s *surveyor) complain(err error, now time.Time) {
	switch {
	case err != nil && now.Sub(s.complained) >= complaintInterval:
		s.complained = now
		s.config.Log.Error(err, "the survey of the relays failed")
	case err == nil && !s.complained.IsZero():
		s.complained = time.Time{}
		s.config.Log.Info("the survey of the relays works again")
	}
}
