//go:build e2e

// Package bench_test runs the benchmark briefly against real processes. It checks deliveries, never speed.
package bench_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

func options(t *testing.T, only string) bench.Options {
	return bench.Options{
		Only: regexp.MustCompile(only), Duration: 2 * time.Second, Rounds: 1, Progress: t.Output(),
		Resume: bench.ResumeOptions{Rooms: 3, Members: 4, Rate: 20, Crowd: 200, CostDuration: time.Second},
	}
}

func TestBobbinAndNATSAreMeasuredAlike(t *testing.T) {
	report, err := bench.Compare(t.Context(), options(t, "^(match-wss|flood-3-nodes)$"))
	if err != nil {
		t.Fatal(err)
	}
	if err := report.Broken(); err != nil || len(report.Results) != 4 {
		t.Fatalf("got %d results and %v", len(report.Results), err)
	}
	for _, r := range report.Results {
		if r.CPUNanosPerDelivery <= 0 || r.ResidentBytes <= 0 || r.P50 <= 0 {
			t.Errorf("a measurement is missing: %+v", r)
		}
	}
}

func TestAFreezeIsSeenAndLosesNothing(t *testing.T) {
	report, err := bench.RunFailovers(t.Context(), options(t, "^freeze$"))
	if err != nil {
		t.Fatal(err)
	}
	if f := report.Failovers[0]; report.Broken() != nil || f.UntouchedPause == 0 || f.ReturnPause == 0 || f.Pause < f.UntouchedPause {
		t.Errorf("got %+v", f)
	}
}

func TestResumablePlayersNoticeNoFault(t *testing.T) {
	report, err := bench.RunFailovers(t.Context(), options(t, "^resume"))
	if err != nil {
		t.Fatal(err)
	}
	if err := report.WriteTables(t.Output()); err != nil {
		t.Fatal(err)
	}
	if err := report.Broken(); err != nil || len(report.Resumptions) != 5 || len(report.Costs) != 2 {
		t.Fatalf("got %d scenarios, %d costs and %v", len(report.Resumptions), len(report.Costs), err)
	}
	for _, r := range report.Resumptions {
		// Only a freeze leaves some players their connection.
		if r.Deliveries == 0 || r.Resumed < int64(r.Players) && r.Scenario != "resume-frozen" {
			t.Errorf("the fault has missed players: %+v", r)
		}
	}
	for _, c := range report.Costs {
		if c.Plain <= 0 || c.Resumable <= 0 {
			t.Errorf("a measurement is missing: %+v", c)
		}
	}
}
