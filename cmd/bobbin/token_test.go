package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func TestTokenCommand(t *testing.T) {
	t.Parallel()
	secret := strings.Repeat("k", 32)
	file := "--token-key-file=" + nodetest.WriteFile(t, "key", secret+"\n")
	var out strings.Builder
	var verifier token.Verifier
	if err := runBobbin(t.Context(), &out, "token", file, "--name", "Ann", "--ttl", "48h", "lobby", "match-*"); err != nil || verifier.Load([]byte(secret)) != nil {
		t.Fatal(err)
	}
	grant, err := verifier.Verify(out.String())
	if err != nil || grant.Name != "Ann" || !slices.Equal(grant.Channels, []string{"lobby", "match-*"}) || time.Until(grant.Expires).Round(time.Hour) != 48*time.Hour {
		t.Errorf("got %+v, %v", grant, err)
	}
	for want, args := range map[string][]string{
		"at least one channel":  {file},
		"give --token-key-file": {"lobby"},
		"--ttl":                 {file, "--ttl", "0s", "lobby"},
		"--name":                {file, "--name", "a\nb", "lobby"},
		"needs at least 32":     {"--token-key-file", nodetest.WriteFile(t, "short", "short"), "lobby"},
	} {
		if err := runBobbin(t.Context(), &out, append([]string{"token"}, args...)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", args, err, want)
		}
	}
}
