package token_test

import (
	"crypto/ed25519"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

// providerKey returns a provider's JWKS, and a token of that provider.
func providerKey(seed string) (published, signed string) {
	private := ed25519.NewKeyFromSeed([]byte(seed))
	claims := jwt.MapClaims{"exp": inAnHour(), "aud": "game", "sub": "ann"}
	return jwks(jose.JSONWebKey{Key: private.Public()}), sign(jwt.SigningMethodEdDSA, private, claims)
}

func TestABadAnswerKeepsThePublishedKeys(t *testing.T) {
	published, signed := providerKey(secret)
	v := verifier(t, otherSecret)
	must(v.LoadPublished([]byte(published)))
	for document, want := range map[string]string{
		"": "not JSON", "The service is down for maintenance until noon.": "not JSON", published[:40]: "not JSON",
		`{"error":"rate limited"}`:                 "not a JSON Web Key Set",
		`null`:                                     "not a JSON Web Key Set",
		`{"jwks_uri":"https://id.test/keys"}`:      "at its jwks_uri",
		jwks(jose.JSONWebKey{Key: []byte(secret)}): "anyone who fetches it could sign",
	} {
		if _, err := v.LoadPublished([]byte(document)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want an error with %q", document, err, want)
		}
		if _, err := v.Verify(signed); err != nil {
			t.Fatalf("after %q: %v", document, err)
		}
	}
	if _, err := v.LoadPublished([]byte(`{"keys":[]}`)); !errors.Is(err, token.ErrNoUsableKey) {
		t.Errorf("an empty set gives %v", err)
	}
	if _, err := v.Verify(signed); err == nil {
		t.Error("a withdrawn key is still in force")
	}
	if _, err := v.Verify(mint(otherSecret, "", time.Hour)); err != nil {
		t.Errorf("the key file's key is gone too: %v", err)
	}
}

func TestOnlyAnUnknownKeyAsksForARefresh(t *testing.T) {
	published, known := providerKey(secret)
	_, unknown := providerKey(otherSecret)
	signals := make(chan struct{}, 1)
	v := &token.Verifier{UnknownKey: signals}
	must(v.LoadPublished([]byte(published)))
	for _, step := range []struct {
		token string
		want  int
	}{{known, 0}, {"nonsense", 0}, {unknown, 1}, {unknown, 1}} {
		if _, err := v.Verify(step.token); len(signals) != step.want {
			t.Fatalf("after the error %v there are %d signals; want %d", err, len(signals), step.want)
		}
	}
}

func TestANodeFollowsItsProvider(t *testing.T) {
	t.Parallel()
	firstKeys, first := providerKey(secret)
	secondKeys, second := providerKey(otherSecret)
	var document atomic.Pointer[string] // nil while the provider is down
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if text := document.Load(); text != nil {
			_, _ = io.WriteString(w, *text)
		} else {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(provider.Close)
	config := providerConfig(provider.URL)
	log := nodetest.NewLog(t)
	config.Logger = log.Logger()
	n := must(node.Start(config))
	t.Cleanup(n.Close)
	awaitFailure := func() {
		failures := func() float64 { return nodetest.Metric(t, n.Metrics(), "bobbin_token_jwks_failures_total") }
		before := failures()
		nodetest.Eventually(t, "a fetch fails", func() bool { return failures() > before })
	}
	isReady := func() bool {
		select {
		case <-n.Ready():
			return true
		default:
			return false
		}
	}
	accepts := func(signed string) bool {
		ann := hubtest.New(t, n.Hub(), channel.Lacewing)
		ann.SetToken(signed)
		return !strings.HasPrefix(ann.Next(), "refused")
	}

	awaitFailure()
	if isReady() || !strings.Contains(log.String(), "status code=503") {
		t.Error("the node is ready without keys, or has not logged why it has none")
	}
	document.Store(&firstKeys)
	nodetest.Eventually(t, "the node is ready", isReady)
	document.Store(nil)
	awaitFailure()
	if !accepts(first) || accepts(second) {
		t.Error("the last good keys are not the ones in force")
	}
	document.Store(&secondKeys)
	nodetest.Eventually(t, "the new key is in force", func() bool { return accepts(second) })
	if accepts(first) {
		t.Error("the old key is still in force")
	}
}

func providerConfig(url string) node.Config {
	config := node.DefaultConfig()
	config.Listen, config.Admin.Listen = "127.0.0.1:0", "127.0.0.1:0"
	config.Tokens.JWKSURL = url
	config.Tokens.JWKSRefresh = time.Second
	config.Tokens.Audience = "game"
	return config
}

func TestBadTokenSettingsStopTheStart(t *testing.T) {
	for want, change := range map[string]func(*node.TokensConfig){
		"not an https:// or http:// URL":           func(c *node.TokensConfig) { c.JWKSURL = "keys.json" },
		"has a user or a password":                 func(c *node.TokensConfig) { c.JWKSURL = "https://ann:pw@127.0.0.1/keys" },
		"needs --token-audience or --token-issuer": func(c *node.TokensConfig) { c.Audience = "" },
		"--token-audience needs":                   func(c *node.TokensConfig) { c.JWKSURL = "" },
		"--require-token-to-connect needs":         func(c *node.TokensConfig) { *c = node.TokensConfig{RequiredToConnect: true} },
		"at least 1s":                              func(c *node.TokensConfig) { c.JWKSRefresh = 0 },
		"--token-name-claim is empty":              func(c *node.TokensConfig) { c.NameClaim = "" },
		"--token-default-channels: ":               func(c *node.TokensConfig) { c.DefaultChannels = []string{" "} },
	} {
		provider := httptest.NewServer(http.NotFoundHandler())
		config := providerConfig(provider.URL)
		change(&config.Tokens)
		n, err := node.Start(config)
		if err == nil {
			n.Close()
		}
		provider.Close()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want an error with %q", err, want)
		}
	}
}

func TestATokenWithoutChannelsCoversTheDefaultOnes(t *testing.T) {
	t.Parallel()
	file := nodetest.WriteFile(t, "key", secret)
	start := func(defaults ...string) *relay.Hub {
		return nodetest.Start(t, 1, func(c *node.Config) {
			c.Backend.TokenKeyFile, c.RequireToken = file, true
			c.Tokens.DefaultChannels = defaults
		}).Nodes[0].Hub()
	}
	none, some := start(), start("open-*")
	for _, test := range []struct {
		hub                   *relay.Hub
		claims, channel, want string
	}{
		{none, `"sub":"ann"`, "open-1", "refused token_wrong_channel"},
		{some, `"sub":"ann"`, "open-1", "joined open-1 [Ann*]"},
		{some, `"sub":"ann"`, "vault", "refused token_wrong_channel"},
		{some, `"channels":[]`, "open-2", "refused token_wrong_channel"},
		{some, `"channels":["vault"]`, "open-2", "refused token_wrong_channel"},
	} {
		ann := hubtest.Named(t, test.hub, "Ann")
		ann.SetToken(withClaims(test.claims))
		ann.Next()
		ann.Join(relay.JoinRequest{Name: test.channel})
		ann.Expect(test.want)
	}
}
