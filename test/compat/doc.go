// Package compat holds today's code to what the last release promised. Run it with `make compat`.
//
// Each check takes its list from the release, which it builds from git history.
// Beside each is a test that breaks the promise, to show that the check notices.
package compat
