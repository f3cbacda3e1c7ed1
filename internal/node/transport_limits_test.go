package node

import (
	"strings"
	"testing"
)

func TestConnectionLimit(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		flag, descriptors, want int
		cause                   string
	}{
		{1000, 0, 1000, ""},
		{DefaultConfig().Transport.MaxConnections, 1 << 20, 65534, ""},
		{100_000, 1 << 20, 65534, "peer ids"},
		{0, 0, 65534, "peer ids"},
		{100_000, 4096, 3072, "open files"},
		{1000, 1024, 512, "open files"},
	} {
		got, cause := connectionLimit(test.flag, test.descriptors)
		if got != test.want || !strings.Contains(cause, test.cause) || (cause == "") != (test.cause == "") {
			t.Errorf("%+v: got %d because %q", test, got, cause)
		}
	}
}

func TestDescriptorShare(t *testing.T) {
	t.Parallel()
	for limit, want := range map[int]int{0: 256, 1 << 20: 256, 16384: 256, 4096: 51, 1024: 17, 256: minShare} {
		if got := descriptorShare(limit); got != want {
			t.Errorf("under a limit of %d a share is %d, want %d", limit, got, want)
		}
	}
}

func TestMemoryDefaults(t *testing.T) {
	t.Parallel()
	const mib = 1 << 20
	for limit, want := range map[int][2]int{0: {0, 1024}, 40: {10, 10}, 128: {48, 32}, 1024: {496, 256}} {
		if got := [2]int{connectionMemoryFor(limit*mib) / mib, memoryBudgetFor(limit*mib) / mib}; got != want {
			t.Errorf("under %d MiB, connections and backlogs get %v MiB, want %v", limit, got, want)
		}
	}
}
