// Package tokentest gives tests nodes that check tokens, and tokens for them.
package tokentest

import (
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

const secret = "a secret for tests, of 32 bytes or more"

// Accepted has a node accept the tokens of [Mint].
func Accepted(t testing.TB) func(*node.Config) {
	file := nodetest.WriteFile(t, "token-key", secret)
	return func(c *node.Config) { c.Backend.TokenKeyFile = file }
}

// RequiredToConnect is [Accepted] for a node that refuses clients without such a token.
func RequiredToConnect(t testing.TB) func(*node.Config) {
	accept := Accepted(t)
	return func(c *node.Config) {
		accept(c)
		c.Tokens.RequiredToConnect = true
	}
}

// Mint returns a token that covers every channel for an hour. The name may be empty.
func Mint(t testing.TB, name string, holder channel.Holder) string {
	t.Helper()
	grant := channel.Grant{Name: name, Channels: []string{"*"}, Expires: time.Now().Add(time.Hour), Holder: holder}
	minted, err := token.Mint([]byte(secret), grant)
	if err != nil {
		t.Fatal(err)
	}
	return minted
}

// For is [Mint] for a token that has only a subject.
func For(t testing.TB, subject string) string {
	t.Helper()
	return Mint(t, "", channel.Holder{Subject: subject})
}
