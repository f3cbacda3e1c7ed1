//go:build compat

package compat

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/policy"
	"github.com/bobbin-relay/bobbin/relay/token"
)

// writtenSpecs returns the specs in a YAML file, as they were written.
func writtenSpecs(t *testing.T, path string) []object {
	var specs []object
	for document := range strings.SplitSeq(readFile(t, path), "\n---\n") {
		specs = append(specs, dig(decode(t, document), "spec"))
	}
	return specs
}

// openRelayChannels reads a file with today's code, and reports a field that does not come out as wanted.
func openRelayChannels(t *testing.T, path string, want []object) error {
	declared, _, err := policy.ReadFiles(path)
	if err != nil {
		return err
	}
	if len(declared) != len(want) {
		return fmt.Errorf("%s opens as %d RelayChannels, want %d", path, len(declared), len(want))
	}
	for i, d := range declared {
		encoded, err := json.Marshal(d.Resource.Spec)
		check(t, err)
		got := decode(t, string(encoded))
		for field, value := range want[i] {
			if diff := cmp.Diff(value, got[field]); diff != "" {
				return fmt.Errorf("%s: spec.%s has changed (-stored +opened):\n%s", d.Place, field, diff)
			}
		}
	}
	return nil
}

func TestStoredRelayChannels(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(released.path("config/samples/*.yaml"))
	check(t, err)
	var fieldsSet []string
	for _, path := range append(files, "testdata/channels.yaml") {
		mustRun(t, "", released.bobbin(), "validate", path)
		specs := writtenSpecs(t, path)
		check(t, openRelayChannels(t, path, specs))
		for _, spec := range specs {
			fieldsSet = append(fieldsSet, keyPaths("", spec)...)
		}
	}
	var fields []string
	for name := range dig(crdSchema(t, released)[".v1alpha1.spec"], "properties") {
		fields = append(fields, "."+name)
	}
	if err := missing(fields, fieldsSet); err != nil {
		t.Errorf("testdata/channels.yaml must set every field of the release:\n%v", err)
	}
}

func TestRelayChannelCheckNoticesALostField(t *testing.T) {
	t.Parallel()
	const path = "testdata/channels.yaml"
	for replacement, want := range map[string]string{"": "spec.locked has changed", "  closed: true\n": "closed"} {
		changed := nodetest.WriteFile(t, "channels.yaml", strings.Replace(readFile(t, path), "  locked: true\n", replacement, 1))
		wantFailure(t, openRelayChannels(t, changed, writtenSpecs(t, path)), want)
	}
}

// A keyPair is the contents of the key file that mints tokens, and of the one that the relay checks them with.
type keyPair struct{ private, public string }

// tokenKeyFiles returns a pair in each format that the release reads.
func tokenKeyFiles(t *testing.T) map[string]keyPair {
	secrets := rand.Text() + rand.Text() + "\n" + rand.Text() + rand.Text() + "\n"
	pairs := map[string]keyPair{"shared secrets": {secrets, secrets}}
	edPublic, edPrivate, err := ed25519.GenerateKey(nil)
	check(t, err)
	ecKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	check(t, err)
	asPEM := func(kind string, marshal func(any) ([]byte, error), key any) string {
		der, err := marshal(key)
		check(t, err)
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	asJWKS := func(key any) string {
		set, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key, KeyID: "one"}}})
		check(t, err)
		return string(set)
	}
	for name, key := range map[string]struct{ private, public any }{
		"Ed25519": {edPrivate, edPublic}, "ECDSA": {ecKey, ecKey.Public()}, "RSA": {rsaKey, rsaKey.Public()},
	} {
		pairs[name+" in PEM"] = keyPair{asPEM("PRIVATE KEY", x509.MarshalPKCS8PrivateKey, key.private), asPEM("PUBLIC KEY", x509.MarshalPKIXPublicKey, key.public)}
		pairs[name+" in a JWKS"] = keyPair{asJWKS(key.private), asJWKS(key.public)}
	}
	return pairs
}

// openTokenKeys has both versions mint a token with the private file, and checks each with today's code.
func openTokenKeys(t *testing.T, keys keyPair) error {
	var verifier token.Verifier
	if err := verifier.Load([]byte(keys.public)); err != nil {
		return err
	}
	for _, tr := range []tree{released, today} {
		minted, err := run("", nil, tr.bobbin(), "token", "--token-key-file="+nodetest.WriteFile(t, "key", keys.private), "--name=Ann", "match-*")
		if err != nil {
			return err
		}
		grant, err := verifier.Verify(strings.TrimSpace(minted))
		if err != nil {
			return fmt.Errorf("the token from %s is refused: %w", tr.bobbin(), err)
		}
		if grant.Name != "Ann" || !cmp.Equal(grant.Channels, []string{"match-*"}) {
			return fmt.Errorf("the token from %s grants %+v", tr.bobbin(), grant)
		}
	}
	return nil
}

func TestStoredTokenKeys(t *testing.T) {
	t.Parallel()
	pairs := tokenKeyFiles(t)
	for name, keys := range pairs {
		t.Run(name, func(t *testing.T) { check(t, openTokenKeys(t, keys)) })
	}
	t.Run("the check notices a key that is read differently", func(t *testing.T) {
		secrets := pairs["shared secrets"].private
		wantFailure(t, openTokenKeys(t, keyPair{secrets, strings.ToLower(secrets)}), "is refused")
	})
}
