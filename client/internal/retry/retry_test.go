package retry_test

import (
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client/internal/retry"
	"github.com/bobbin-relay/bobbin/client/internal/wiretest"
)

// The scenarios check the lists of codes, through a whole client.
func TestSharedTimes(t *testing.T) {
	var rules wiretest.RetryRules
	wiretest.ReadJSON(t, "../../testdata/retry.json", &rules)
	if len(rules.Pauses) == 0 || len(rules.RejoinTimes) == 0 {
		t.Fatal("retry.json lacks a section")
	}
	for _, want := range rules.Pauses {
		connect := retry.Pause(want.Round, want.Jitter)
		rejoin := retry.RejoinPause(want.Round, want.Jitter)
		if connect.Milliseconds() != want.ConnectMs || rejoin.Milliseconds() != want.RejoinMs {
			t.Errorf("got %s and %s, want %+v", connect, rejoin, want)
		}
	}
	for _, want := range rules.RejoinTimes {
		got := retry.RejoinFor(time.Duration(want.ReconnectForMs) * time.Millisecond)
		if got.Milliseconds() != want.RejoinForMs {
			t.Errorf("got %s, want %+v", got, want)
		}
	}
}
