package controllers

import (
	"strings"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

func TestWhenATTLRunsOut(t *testing.T) {
	// A survey every 10 s: e finds the channel empty, o occupied, i is incomplete, f fails.
	// The TTL is 50 s, and a capital marks each survey that lets the resource be deleted.
	for _, want := range []string{
		"eeeeeEE",
		"eeeeoeeeeeE",
		"eeeeeiE",
		"eefieE",
		"eefffeeeeeE",
		"eeiiieeeeeE",
		"iiiiiiiifffffff",
		"eeeeeEfiEo",
	} {
		match := resource("match", 1, spec{TTLSecondsAfterEmpty: 50})
		s := new(survey)
		now := time.Unix(1000, 0)
		got := ""
		for _, step := range strings.ToLower(want) {
			now = now.Add(10 * time.Second)
			answer := report{complete: step != 'i'}
			if step == 'o' {
				answer.channels = []adminv1.Channel{{Key: "match", Peers: 1}}
			}
			s = s.unanswered(now)
			if step != 'f' {
				s = s.next(answer, []*v1alpha1.RelayChannel{match}, now)
			}
			if s.expired(match, now) {
				step -= 'a' - 'A'
			}
			got += string(step)
			if s.expired(match, now.Add(time.Minute)) {
				t.Errorf("%s: a survey of a minute ago is enough", want)
			}
		}
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
