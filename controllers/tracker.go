package controllers

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"syscall"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/rulesfeed"
)

const (
	minRetryDelay = 50 * time.Millisecond
	maxRetryDelay = time.Second
	// assumedDelay is the time allowed to a relay that cannot report. Such relays take up changes every 100 ms.
	assumedDelay = 500 * time.Millisecond
)

// The tracker follows each running relay of the release, to learn which generations it has in force.
type tracker struct {
	cache  client.Reader
	relays *relays
	// onGenerations is told of resources that have reached a relay. onChange is told
	// of a change that can affect every resource. Both are called without the lock.
	onGenerations func(uids []string)
	onChange      func()

	stops map[podKey]context.CancelFunc // only setPods uses it

	mu     sync.RWMutex
	states map[podKey]*relayState // nil until the first setPods
	list   []*relayState          // the values of states
}

type podKey struct {
	uid           types.UID
	name, address string
}

func newTracker(cache client.Reader, relays *relays) *tracker {
	return &tracker{cache: cache, relays: relays, stops: map[podKey]context.CancelFunc{}}
}

func (t *tracker) coverage(resource *v1alpha1.RelayChannel, now time.Time) coverage {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if t.states == nil {
		return coverage{}
	}
	return coverageOf(resource, t.list, now)
}

// failure returns why serving relays have been silent for long, or nil.
func (t *tracker) failure(now time.Time) error {
	t.mu.RLock()
	defer t.mu.RUnlock()
	var failures []error
	for _, state := range t.list {
		if state.serving() && state.silent(now) && state.err != nil {
			failures = append(failures, fmt.Errorf("follow the RelayChannels of %s: %w", state.name, state.err))
		}
	}
	return errors.Join(failures...)
}

// setPods follows the release's running pods until ctx ends, and stops following all others.
func (t *tracker) setPods(ctx context.Context, pods []corev1.Pod) {
	t.mu.Lock()
	changed := t.states == nil
	states := map[podKey]*relayState{}
	for i := range pods {
		pod := &pods[i]
		address := adminAddress(pod)
		if address == "" || !mayHaveClients(pod) || pod.Labels[releaseLabel] != t.relays.release {
			continue
		}
		key := podKey{pod.UID, pod.Name, address}
		state := t.states[key]
		if state == nil {
			state = &relayState{name: pod.Name, lastHeard: time.Now()}
			t.start(ctx, key, state)
		}
		changed = changed || state.ready != isReady(pod)
		state.ready = isReady(pod)
		state.terminating = pod.DeletionTimestamp != nil
		states[key] = state
	}
	for key, stop := range t.stops {
		if states[key] == nil {
			stop()
			delete(t.stops, key)
			changed = true
		}
	}
	t.states = states
	t.list = slices.Collect(maps.Values(states))
	t.mu.Unlock()
	if changed {
		t.onChange()
	}
}

func (t *tracker) start(ctx context.Context, key podKey, state *relayState) {
	ctx, t.stops[key] = context.WithCancel(ctx)
	go t.follow(ctx, key.address, state)
}

func (t *tracker) follow(ctx context.Context, address string, state *relayState) {
	delay := minRetryDelay
	for ctx.Err() == nil {
		first := true
		err := t.relays.follow(ctx, address, func(update rulesfeed.Update) {
			t.record(state, update, first)
			first = false
			delay = minRetryDelay
		})
		if errors.Is(err, rulesfeed.ErrUnsupported) {
			err = t.assume(ctx, state)
		}
		if err != nil {
			t.recordFailure(state, err)
			sleep(ctx, delay)
			delay = min(2*delay, maxRetryDelay)
		}
	}
}

func (t *tracker) record(state *relayState, update rulesfeed.Update, first bool) {
	t.mu.Lock()
	wasFailing := !state.failingSince.IsZero()
	changed := first || state.current != update.Loaded || wasFailing != update.WatchFailing
	if first {
		state.generations = map[string]int64{}
	}
	maps.Copy(state.generations, update.Set)
	for _, uid := range update.Removed {
		delete(state.generations, uid)
	}
	state.current = update.Loaded
	state.assumed = false
	state.exited = false
	state.lastHeard = time.Now()
	if !update.WatchFailing {
		state.failingSince = time.Time{}
	} else if !wasFailing {
		state.failingSince = state.lastHeard
	}
	t.mu.Unlock()
	if changed {
		t.onChange()
	} else {
		t.onGenerations(slices.Collect(maps.Keys(update.Set)))
	}
}

func (t *tracker) recordFailure(state *relayState, err error) {
	t.mu.Lock()
	wasServing := state.serving()
	// A firewall can refuse connections too, so only a relay that has answered before counts as exited.
	state.exited = state.terminating && state.generations != nil && errors.Is(err, syscall.ECONNREFUSED)
	state.current = false
	state.err = err
	changed := state.serving() != wasServing
	t.mu.Unlock()
	if changed {
		t.onChange()
	}
}

// assume credits a relay that cannot report with the resources of assumedDelay ago.
func (t *tracker) assume(ctx context.Context, state *relayState) error {
	var resources v1alpha1.RelayChannelList
	if err := t.cache.List(ctx, &resources, client.UnsafeDisableDeepCopy); err != nil {
		return err
	}
	generations := make(map[string]int64, len(resources.Items))
	for i := range resources.Items {
		generations[string(resources.Items[i].UID)] = resources.Items[i].Generation
	}
	sleep(ctx, assumedDelay)

	t.mu.Lock()
	var reached []string
	for uid, generation := range generations {
		if state.generations[uid] != generation {
			reached = append(reached, uid)
		}
	}
	state.generations = generations
	state.current = true
	state.assumed = true
	state.exited = false
	state.lastHeard = time.Now()
	t.mu.Unlock()
	t.onGenerations(reached)
	return nil
}

// sleep reports whether the whole time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
