// Package telehashtest is a small telehash client for tests, and the fixed
// identity of the relays that it talks to.
package telehashtest

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

// ServerIdentity returns the identity that [Dial] expects a relay to have.
func ServerIdentity() identity.Identity {
	return identity.Identity{Secret1a: [20]byte{1}, Secret3a: [32]byte{1: 1}}
}

// KeyFile returns a value for --telehash-key-file that lasts for the test.
func KeyFile(t testing.TB) string {
	t.Helper()
	return nodetest.WriteFile(t, "telehash-key", string(ServerIdentity().Marshal()))
}

// Enable returns an option for [nodetest.Start] that opens the telehash port.
func Enable(t testing.TB) func(*node.Config) {
	t.Helper()
	keyFile := KeyFile(t)
	return func(c *node.Config) { c.Telehash.Listen, c.Telehash.KeyFile = "127.0.0.1:0", keyFile }
}
