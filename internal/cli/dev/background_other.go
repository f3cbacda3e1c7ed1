//go:build !unix

package dev

func surviveInBackground() {}
