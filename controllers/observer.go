package controllers

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

const uidIndex = "uid"

// An enqueueFunc has a resource reconciled. Urgent ones go ahead of those where only the counts changed.
type enqueueFunc func(resource client.ObjectKey, urgent bool)

// The observer combines what the operator learns of the relays, and enqueues the
// resources whose status is out of date.
type observer struct {
	cache    client.Reader
	config   Config
	surveyor *surveyor
	tracker  *tracker
	address  *addressFinder

	// Each holds one signal at most.
	podsChanged, relaysChanged chan struct{}
}

func newObserver(cached client.Client, direct client.Reader, config Config, metrics *operatorMetrics) *observer {
	relays := newRelays(direct, config)
	return &observer{
		cache: cached, config: config,
		surveyor:    newSurveyor(cached, relays, config, metrics),
		tracker:     newTracker(cached, relays),
		address:     &addressFinder{reader: direct, config: config},
		podsChanged: make(chan struct{}, 1), relaysChanged: make(chan struct{}, 1),
	}
}

func (o *observer) observe(resource *v1alpha1.RelayChannel, winner string, now time.Time) observation {
	return observation{
		winner: winner, survey: o.surveyor.latest.Load(), coverage: o.tracker.coverage(resource, now),
		address: o.address.current(now), now: now,
	}
}

// start runs the observer until ctx ends.
func (o *observer) start(ctx context.Context, enqueue enqueueFunc) {
	o.tracker.onChange = func() { signal(o.relaysChanged) }
	o.tracker.onGenerations = func(uids []string) { o.enqueueConfirmed(ctx, uids, enqueue) }
	signal(o.podsChanged)
	go o.surveyLoop(ctx, enqueue)
	go o.changeLoop(ctx, enqueue)
}

func (o *observer) surveyLoop(ctx context.Context, enqueue enqueueFunc) {
	failures := failureLog{log: o.config.Log, task: "the survey of the relays"}
	o.surveyor.latest.Store(&survey{answered: time.Now()})
	for {
		err := o.surveyOnce(ctx, enqueue)
		if ctx.Err() == nil {
			failures.record(err, time.Now())
		}
		if !sleep(ctx, o.config.SurveyInterval) {
			return
		}
	}
}

func (o *observer) surveyOnce(ctx context.Context, enqueue enqueueFunc) error {
	pods, listErr := o.listPods(ctx)
	var addressErr error
	if listErr == nil {
		addressErr = o.address.refresh(ctx, pods)
	}
	nodes, surveyErr := o.surveyor.survey(ctx, pods, listErr)
	// Ranking comes last, since a TTL may run out only just after a survey.
	enqueueErr := o.enqueueOutdated(ctx, enqueue)
	rankErr := o.surveyor.rank(ctx, pods, nodes)
	return errors.Join(addressErr, surveyErr, enqueueErr, rankErr, o.tracker.failure(time.Now()))
}

// changeLoop reacts between surveys. It leaves its errors to the next survey, which makes the same lists.
func (o *observer) changeLoop(ctx context.Context, enqueue enqueueFunc) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-o.podsChanged:
			if pods, err := o.listPods(ctx); err == nil {
				o.tracker.setPods(ctx, pods)
			}
		case <-o.relaysChanged:
			_ = o.enqueueOutdated(ctx, enqueue)
		}
	}
}

func (o *observer) listPods(ctx context.Context) ([]corev1.Pod, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout) // the first list waits for the cache
	defer cancel()
	var pods corev1.PodList
	if err := o.cache.List(ctx, &pods); err != nil {
		return nil, fmt.Errorf("list the pods: %w", err)
	}
	return pods.Items, nil
}

// enqueueOutdated looks at every resource.
func (o *observer) enqueueOutdated(ctx context.Context, enqueue enqueueFunc) error {
	var resources v1alpha1.RelayChannelList
	if err := o.cache.List(ctx, &resources, client.UnsafeDisableDeepCopy); err != nil {
		return err
	}
	now, inForce := time.Now(), winners(resources.Items)
	for i := range resources.Items {
		resource := &resources.Items[i]
		seen := o.observe(resource, inForce[policy.ClaimOf(resource)].Name, now)
		status := statusOf(resource, seen)
		urgent := seen.survey.expired(resource, now) || readyReason(status) != readyReason(resource.Status)
		if urgent || !equality.Semantic.DeepEqual(status, resource.Status) {
			enqueue(client.ObjectKeyFromObject(resource), urgent)
		}
	}
	return nil
}

// enqueueConfirmed looks at resources that have reached a relay, and enqueues those for which it was the last.
func (o *observer) enqueueConfirmed(ctx context.Context, uids []string, enqueue enqueueFunc) {
	for _, uid := range uids {
		var found v1alpha1.RelayChannelList
		err := o.cache.List(ctx, &found, client.MatchingFields{uidIndex: uid}, client.UnsafeDisableDeepCopy)
		if err != nil || len(found.Items) == 0 {
			continue // the relay was ahead of the cache, whose own event follows
		}
		resource := &found.Items[0]
		if len(o.tracker.coverage(resource, time.Now()).behind) == 0 {
			enqueue(client.ObjectKeyFromObject(resource), true)
		}
	}
}

func indexByUID(object client.Object) []string { return []string{string(object.GetUID())} }

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
