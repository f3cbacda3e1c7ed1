//go:build unix

package signals

import (
	"os"
	"syscall"
)

var (
	// SIGUSR1 is what log rotation sends to many daemons.
	reloadSignals = []os.Signal{syscall.SIGHUP, syscall.SIGUSR1}
	// SIGPIPE would end the process when the reader of its log does. SIGTTOU would
	// stop it when it logs from the background of a terminal with tostop.
	ignoredSignals = []os.Signal{syscall.SIGPIPE, syscall.SIGTTOU}
)
