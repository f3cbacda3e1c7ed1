//go:build e2e

package chart

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestTokenValuesBecomeFlags(t *testing.T) {
	t.Parallel()
	values := `{"tokens": {"jwksURL": "https://id.test/keys?a=$(B)", "issuer": "https://id.test/", "audience": "1234",
		"nameClaim": "-", "defaultChannels": ["a,\"b\"", "match-*"], "required": true, "requiredToConnect": true}}`
	given := render(t, "--set-json", values).text("Deployment/bobbin", "spec")
	for _, flag := range []string{
		"--token-jwks-url=https://id.test/keys?a=$$(B)", "--token-issuer=https://id.test/", "--token-audience=1234", "--token-name-claim=-",
		`--token-default-channels="a,""b""","match-*"`, "--require-token=true", "--require-token-to-connect=true",
	} {
		quoted, err := json.Marshal(flag)
		must(t, err)
		if !strings.Contains(given, string(quoted)) {
			t.Errorf("the relays lack %s: %s", flag, given)
		}
	}
}

func TestBadTokenValuesAreRefused(t *testing.T) {
	t.Parallel()
	for values, want := range map[string]string{
		"tokens.requiredToConnect=true":       "tokens.requiredToConnect would refuse everyone",
		"tokens.issuer=me":                    "tokens.issuer needs tokens.existingSecret or tokens.jwksURL",
		"tokens.jwksURL=id.test/keys":         "/tokens/jwksURL",
		"tokens.jwksURL=https://id.test/keys": "needs tokens.audience or tokens.issuer",
	} {
		if _, err := run(t, template("--set", values)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", values, err, want)
		}
	}
}
