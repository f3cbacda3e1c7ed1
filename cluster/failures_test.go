package cluster

import (
	"slices"
	"testing"
	"time"
)

func TestALastingFailureIsNewsOnceAMinute(t *testing.T) {
	var f failures
	for _, round := range []struct {
		second       int64
		failed, news []string
	}{
		{0, []string{"a"}, []string{"a"}},
		{2, []string{"a", "b"}, []string{"b"}},
		{59, []string{"a"}, nil},
		{60, []string{"a", "b"}, []string{"a", "b"}},
		{62, []string{"a", "b"}, nil},
	} {
		news := slices.DeleteFunc(round.failed, func(subject string) bool { return !f.isNews(subject, time.Unix(round.second, 0)) })
		if f.endRound(); !slices.Equal(news, round.news) {
			t.Errorf("at %d s the news is %q, want %q", round.second, news, round.news)
		}
	}
}
