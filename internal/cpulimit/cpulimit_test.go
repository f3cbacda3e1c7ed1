package cpulimit

import (
	"runtime"
	"testing"
)

func TestThreadsFollowTheRequest(t *testing.T) {
	defer runtime.SetDefaultGOMAXPROCS()
	for _, test := range []struct {
		name                   string
		variable               string
		available, cores, want int
	}{
		{name: "no request", available: 16, want: 16},
		{name: "a request", available: 16, cores: 4, want: 4},
		{name: "one core", available: 16, cores: 1, want: 2},
		{name: "a small host", available: 1, cores: 4, want: 1},
		{name: "GOMAXPROCS is set", variable: "16", available: 16, cores: 4, want: 16},
	} {
		t.Setenv("GOMAXPROCS", test.variable)
		runtime.GOMAXPROCS(test.available)
		SetFromRequest(test.cores)
		if got := runtime.GOMAXPROCS(0); got != test.want {
			t.Errorf("%s: got %d threads, want %d", test.name, got, test.want)
		}
	}
}
