// Package cpulimit sizes the Go scheduler by the CPU that the process has asked for.
// That size belongs to the process, so only commands change it.
package cpulimit

import (
	"os"
	"runtime"
)

// minThreads keeps a long task, such as a burst of TLS handshakes, from holding up running games.
const minThreads = 2

// SetFromRequest lowers GOMAXPROCS to suit a request of whole cores, and with it
// the number of event loops. It does nothing if cores is 0 or GOMAXPROCS is set.
//
// The runtime follows a container's CPU limit, but not its request. Without a limit it
// uses every core of the host, and each further thread adds wake-ups.
func SetFromRequest(cores int) {
	available := runtime.GOMAXPROCS(0)
	// Setting the same number again would stop the runtime from following the limit.
	if want := threads(cores, available, os.Getenv("GOMAXPROCS") != ""); want != available {
		runtime.GOMAXPROCS(want)
	}
}

func threads(cores, available int, explicit bool) int {
	if cores == 0 || explicit {
		return available
	}
	return min(max(cores, minThreads), available)
}
