//go:build e2e

package bench_test

import (
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
)

func TestTheChannelRequestsAreMeasured(t *testing.T) {
	o := options(t, "")
	o.Warmup, o.Duration = 300*time.Millisecond, 500*time.Millisecond
	report, err := bench.RunChannels(t.Context(), o, bench.ChannelOptions{Players: 80, Rooms: 3, Channels: 300})
	if err != nil {
		t.Fatal(err)
	}
	if err := report.WriteTables(t.Output()); err != nil {
		t.Fatal(err)
	}
	got := report.Channels
	if err := report.Broken(); err != nil || len(got.Rushes) != 2 {
		t.Fatalf("got %d rushes and %v", len(got.Rushes), err)
	}
	if calm, killed := got.Rushes[0], got.Rushes[1]; calm.Rooms < 20 || killed.Rooms < 20 {
		t.Errorf("got %+v and %+v", calm, killed)
	}
	if min(got.Write.Message, got.Write.EmptyStore, got.Write.FullStore, got.Pool.Small.CPU, got.Pool.Large.CPU) <= 0 || got.List.Median <= 0 {
		t.Errorf("a measurement is missing: %+v, %+v, %+v", got.Write, got.Pool, got.List)
	}
}
