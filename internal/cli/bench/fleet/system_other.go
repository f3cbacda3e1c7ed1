//go:build !linux

package fleet

import (
	"errors"
	"os/exec"
)

var errNeedsLinux = errors.New("measuring and freezing servers needs Linux; `bobbin-bench load` works here")

// UsageOf works only on Linux.
func UsageOf(int) (Usage, error) { return Usage{}, errNeedsLinux }

// Processor is known only on Linux.
func Processor() string { return "" }

// Freeze works only on Linux.
func (*Fleet) Freeze(int) error { return errNeedsLinux }

// Thaw works only on Linux.
func (*Fleet) Thaw(int) error { return errNeedsLinux }

func dieWithParent(*exec.Cmd) {}
