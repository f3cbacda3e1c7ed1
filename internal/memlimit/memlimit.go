// Package memlimit keeps the Go runtime's memory limit in step with the
// container's. That limit belongs to the process, so only commands change it.
package memlimit

import (
	"context"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	automemlimit "github.com/KimMachineGun/automemlimit/memlimit"
)

// Limit returns the runtime's memory limit, or 0 if there is none.
func Limit() int {
	limit := debug.SetMemoryLimit(-1)
	if limit >= math.MaxInt {
		return 0
	}
	return int(limit)
}

// SetFromCgroup sets the limit to 90% of the cgroup's, as the chart does, unless
// GOMEMLIMIT is set. It does nothing if the system has no cgroup with a limit.
func SetFromCgroup() {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	if limit, err := automemlimit.FromCgroup(); err == nil {
		debug.SetMemoryLimit(int64(limit / 10 * 9))
	}
}

// reserveInterval is short, because thousands of clients can connect in a second.
const reserveInterval = 100 * time.Millisecond

// Reserve lowers the limit by what kernelBytes returns, until ctx ends. The container's limit
// includes the kernel's memory, so the garbage collector must not let the heap grow into it.
func Reserve(ctx context.Context, kernelBytes func() int) {
	full := Limit()
	if full == 0 {
		return
	}
	defer debug.SetMemoryLimit(int64(full))
	ticker := time.NewTicker(reserveInterval)
	defer ticker.Stop()
	for current := full; ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		if limit := reduced(full, kernelBytes()); limit != current {
			current = limit
			debug.SetMemoryLimit(int64(limit))
		}
	}
}

// reduced works in whole MiB, because each change of the limit stops the world.
// It keeps half, so that the garbage collector never runs without pause.
func reduced(limit, reserved int) int {
	const step = 1 << 20
	return max(limit-reserved/step*step, limit/2)
}

// NearlyReached reports whether the live heap and the stacks take over 80% of the limit.
// The live heap is that of the last garbage collection.
func NearlyReached() bool {
	samples := []metrics.Sample{{Name: "/gc/gomemlimit:bytes"}, {Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	used := samples[1].Value.Uint64() + samples[2].Value.Uint64()
	return used > samples[0].Value.Uint64()/5*4
}
