//go:build !unix

package signals

import "os"

var reloadSignals, ignoredSignals []os.Signal
