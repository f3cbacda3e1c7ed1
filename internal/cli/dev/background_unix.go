//go:build unix

package dev

import (
	"os/signal"
	"syscall"
)

// ignoreTerminalStop keeps a shell from suspending `bobbin dev &` when it reads the terminal.
func ignoreTerminalStop() { signal.Ignore(syscall.SIGTTIN) }
