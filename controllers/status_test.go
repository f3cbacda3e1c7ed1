package controllers

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

func TestReadyNeedsEveryServingRelay(t *testing.T) {
	now := time.Unix(1000, 0)
	longAgo := now.Add(-maxSilence)
	has, lacks := map[string]int64{"arena": 2}, map[string]int64{"arena": 1}
	good := relayState{name: "a", ready: true, current: true, generations: has}
	for name, c := range map[string]struct {
		second   relayState
		wasReady bool
		want     string
	}{
		"has it":                  {second: good, want: "True InForce"},
		"has a later one":         {second: relayState{ready: true, current: true, generations: map[string]int64{"arena": 3}}, want: "True InForce"},
		"behind":                  {second: relayState{ready: true, current: true, generations: lacks}, want: "Unknown Applying b"},
		"behind, was ready":       {second: relayState{ready: true, current: true, generations: lacks}, wasReady: true, want: "Unknown Applying b"},
		"behind, before probe":    {second: relayState{current: true, generations: lacks}, want: "Unknown Applying b"},
		"behind, draining":        {second: relayState{ready: true, terminating: true, current: true}, want: "Unknown Applying b"},
		"starting":                {second: relayState{lastHeard: longAgo}, want: "True InForce"},
		"exited":                  {second: relayState{ready: true, exited: true}, want: "True InForce"},
		"not heard yet":           {second: relayState{ready: true, lastHeard: now}, want: "Unknown Applying b"},
		"not heard, was ready":    {second: relayState{ready: true, lastHeard: now}, wasReady: true, want: "True InForce"},
		"silent":                  {second: relayState{ready: true, lastHeard: longAgo}, wasReady: true, want: "Unknown RelaysUnreachable b"},
		"silent, but had it":      {second: relayState{ready: true, lastHeard: longAgo, generations: has}, want: "True InForce"},
		"watch fails, lacks it":   {second: relayState{ready: true, current: true, failingSince: now}, want: "False WatchFailing b"},
		"watch fails, has it":     {second: relayState{ready: true, current: true, failingSince: now, generations: has}, want: "True InForce"},
		"watch has failed a long": {second: relayState{ready: true, current: true, failingSince: longAgo, generations: has}, want: "Unknown WatchFailing b"},
	} {
		arena := resource("arena", 1, spec{})
		arena.Generation = 2
		statusWith := func(relays ...*relayState) v1alpha1.RelayChannelStatus {
			return statusOf(arena, observation{winner: "arena", survey: new(survey), coverage: coverageOf(arena, relays, now), now: now})
		}
		if c.wasReady {
			arena.Status = statusWith(&good)
		}
		c.second.name = "relay-b"
		if got := describeReady(statusWith(&good, &c.second)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

// describeReady ends in "b" if the message names relay-b.
func describeReady(status v1alpha1.RelayChannelStatus) string {
	ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	switch {
	case ready == nil:
		return "none"
	case strings.Contains(ready.Message, "relay-b"):
		return fmt.Sprint(ready.Status, " ", ready.Reason, " b")
	}
	return fmt.Sprint(ready.Status, " ", ready.Reason)
}

func TestTheFirstStatus(t *testing.T) {
	arena, created := resource("arena", 1000, spec{}), time.Unix(1000, 0)
	behind := coverage{known: true, anyReady: true, behind: []string{"a"}}
	for _, c := range []struct {
		coverage coverage
		age      time.Duration
		want     string
	}{
		{coverage{}, time.Hour, "none"},
		{coverageOf(arena, nil, created), 0, "False NoRelays"},
		{coverageOf(arena, []*relayState{{current: true}}, created), 0, "False NoRelays"},
		{behind, 0, "none"},
		{behind, firstStatusDelay, "Unknown Applying"},
	} {
		status := statusOf(arena, observation{winner: "arena", survey: new(survey), coverage: c.coverage, now: created.Add(c.age)})
		if got := describeReady(status); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
