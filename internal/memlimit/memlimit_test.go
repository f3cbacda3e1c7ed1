package memlimit_test

import (
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/internal/memlimit"
)

// These tests change the process's limit, so they are not parallel.
func setLimit(t *testing.T, limit int64) {
	before := debug.SetMemoryLimit(limit)
	t.Cleanup(func() { debug.SetMemoryLimit(before) })
}

func TestReserveLowersTheLimitWhileItRuns(t *testing.T) {
	for _, test := range []struct {
		limit        int64
		kernel, want int
	}{
		{100 << 20, 30<<20 + 5, 70 << 20},
		{100 << 20, 90 << 20, 50 << 20},
		{math.MaxInt64, 30 << 20, 0},
	} {
		setLimit(t, test.limit)
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			go memlimit.Reserve(ctx, func() int { return test.kernel })
			time.Sleep(time.Second)
			if got := memlimit.Limit(); got != test.want {
				t.Errorf("%+v: the limit is %d", test, got)
			}
			cancel()
		})
		if got := debug.SetMemoryLimit(-1); got != test.limit {
			t.Errorf("%+v: the limit ends as %d", test, got)
		}
	}
}

func TestNearlyReachedFollowsTheLiveHeap(t *testing.T) {
	setLimit(t, 100<<20)
	live := make([]byte, 85<<20)
	runtime.GC()
	if !memlimit.NearlyReached() {
		t.Error("85% of the limit is not nearly all")
	}
	runtime.KeepAlive(live)
	runtime.GC()
	if memlimit.NearlyReached() {
		t.Error("freed memory still counts")
	}
}

func TestGOMEMLIMITWinsOverTheCgroup(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "123MiB")
	setLimit(t, 123<<20)
	memlimit.SetFromCgroup()
	if got := memlimit.Limit(); got != 123<<20 {
		t.Errorf("the limit is %d", got)
	}
}
