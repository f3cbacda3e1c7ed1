package controllers

import (
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

// A relayState is what the operator knows of the RelayChannels in one running relay pod.
type relayState struct {
	name               string
	ready, terminating bool

	// generations is what the relay last had in force, by UID.
	generations map[string]int64
	// current is true while the relay keeps generations up to date.
	current bool
	// assumed marks a relay that is too old to report, whose generations are the operator's estimate.
	assumed bool
	// exited marks a terminating pod whose relay has ended, before the pod's status says so.
	exited bool
	// lastHeard is the time of the last report. Before the first, it is when the pod was found.
	lastHeard time.Time
	// failingSince is zero while the relay's watch works.
	failingSince time.Time
	// err is why the last attempt to follow the relay ended.
	err error
}

// serving reports whether a player's join can depend on the relay. A relay
// takes shards a moment before its pod turns ready, so its own report counts too.
func (r *relayState) serving() bool {
	return !r.exited && (r.ready || r.current && !r.assumed)
}

func (r *relayState) has(resource *v1alpha1.RelayChannel) bool {
	generation, ok := r.generations[string(resource.UID)]
	return ok && generation >= resource.Generation
}

func (r *relayState) silent(now time.Time) bool {
	return !r.current && now.Sub(r.lastHeard) >= maxSilence
}

// A coverage says how far one generation of a resource has reached the serving relays.
// Each list has the sorted names of pods.
type coverage struct {
	// known is false until the operator has listed the pods.
	known    bool
	anyReady bool

	// behind report that they lack the generation, and broken also that their watch fails.
	behind, broken []string
	// unconfirmed may lack it and are not reporting. silent have not reported for maxSilence.
	unconfirmed, silent []string
	// outdated have it, but their watch has failed for maxSilence, so they would miss an edit.
	outdated []string
}

func coverageOf(resource *v1alpha1.RelayChannel, relays []*relayState, now time.Time) coverage {
	c := coverage{known: true}
	for _, relay := range relays {
		if !relay.serving() {
			continue
		}
		c.anyReady = c.anyReady || relay.ready
		failing := relay.current && !relay.failingSince.IsZero()
		switch {
		case relay.has(resource):
			if failing && now.Sub(relay.failingSince) >= maxSilence {
				c.outdated = append(c.outdated, relay.name)
			}
		case failing:
			c.broken = append(c.broken, relay.name)
		case relay.current:
			c.behind = append(c.behind, relay.name)
		case relay.silent(now):
			c.silent = append(c.silent, relay.name)
		default:
			c.unconfirmed = append(c.unconfirmed, relay.name)
		}
	}
	for _, names := range [][]string{c.behind, c.broken, c.unconfirmed, c.silent, c.outdated} {
		slices.Sort(names)
	}
	return c
}
