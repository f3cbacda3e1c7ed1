//go:build unix

package dev

import (
	"os/signal"
	"syscall"
)

// surviveInBackground keeps a shell from suspending `bobbin dev &` when it reads the terminal.
func surviveInBackground() { signal.Ignore(syscall.SIGTTIN) }
