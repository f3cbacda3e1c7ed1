//go:build !unix

package dev

func ignoreTerminalStop() {}
