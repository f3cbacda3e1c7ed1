package cluster

import (
	"slices"
	"testing"
	"time"
)

func TestALastingFailureIsLoggedOnceAMinute(t *testing.T) {
	var throttle logThrottle
	for _, round := range []struct {
		second         int64
		failed, logged []string
	}{
		{0, []string{"a"}, []string{"a"}},
		{2, []string{"a", "b"}, []string{"b"}},
		{59, []string{"a"}, nil},
		{60, []string{"a", "b"}, []string{"a", "b"}},
		{62, []string{"a", "b"}, nil},
	} {
		logged := slices.DeleteFunc(round.failed, func(subject string) bool { return !throttle.shouldLog(subject, time.Unix(round.second, 0)) })
		throttle.endRound()
		if !slices.Equal(logged, round.logged) {
			t.Errorf("at %d s it logs %q, want %q", round.second, logged, round.logged)
		}
	}
}
