package node

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/bobbin-relay/bobbin/internal/jwksurl"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

// TokensConfig says how players' tokens are checked. The key file is in [BackendConfig].
type TokensConfig struct {
	// JWKSURL is where an identity provider publishes its keys.
	JWKSURL     string
	JWKSRefresh time.Duration
	// Issuer, Audience and NameClaim are those of [token.Verifier].
	Issuer, Audience, NameClaim string
	// DefaultChannels stand in for the channels claim of a token that has none.
	DefaultChannels   []string
	RequiredToConnect bool
}

func defaultTokens() TokensConfig {
	return TokensConfig{JWKSRefresh: 15 * time.Minute, NameClaim: "name"}
}

func (c *TokensConfig) check(keyFile string) error {
	const needsKeys = "%s needs --token-key-file or --token-jwks-url"
	hasKeys := keyFile != "" || c.JWKSURL != ""
	switch {
	case !hasKeys && c.Audience != "":
		return fmt.Errorf(needsKeys, "--token-audience")
	case !hasKeys && c.Issuer != "":
		return fmt.Errorf(needsKeys, "--token-issuer")
	case !hasKeys && len(c.DefaultChannels) > 0:
		return fmt.Errorf(needsKeys, "--token-default-channels")
	case !hasKeys && c.RequiredToConnect:
		return fmt.Errorf(needsKeys, "--require-token-to-connect")
	case c.JWKSURL != "" && c.Issuer == "" && c.Audience == "":
		return errors.New("--token-jwks-url needs --token-audience or --token-issuer, because a provider also signs tokens that are not for your game")
	case c.JWKSRefresh < time.Second:
		return errors.New("--token-jwks-refresh must be at least 1s")
	case c.NameClaim == "":
		return fmt.Errorf("--token-name-claim is empty; give %q for none", token.NoNameClaim)
	}
	for _, pattern := range c.DefaultChannels {
		if why := channel.CheckName(pattern); !why.IsZero() {
			return fmt.Errorf("--token-default-channels: %q: %w", pattern, why)
		}
	}
	return nil
}

// prepareTokens runs before the hub exists: it adds the verifier to n.hubConfig.
func (n *Node) prepareTokens() error {
	c, keyFile := n.config.Tokens, n.config.Backend.TokenKeyFile
	if err := c.check(keyFile); err != nil {
		return err
	}
	failures := prometheus.NewCounter(prometheus.CounterOpts{
		Name: "bobbin_token_jwks_failures_total", Help: "Fetches of --token-jwks-url that failed.",
	})
	n.metrics.MustRegister(failures)
	if keyFile == "" && c.JWKSURL == "" {
		if n.config.RequireToken {
			n.log.Warn("--require-token without --token-key-file or --token-jwks-url: only a backend can seat players")
		}
		return nil
	}
	verifier := &token.Verifier{Audience: c.Audience, Issuer: c.Issuer, NameClaim: c.NameClaim}
	if c.JWKSURL != "" {
		if err := n.followPublishedKeys(verifier, failures); err != nil {
			return fmt.Errorf("--token-jwks-url: %w", err)
		}
	}
	if keyFile != "" {
		if err := n.watchTokenKeys(keyFile, verifier); err != nil {
			return fmt.Errorf("--token-key-file: %w", err)
		}
	}
	n.hubConfig.Tokens = defaultingVerifier{verifier, c.DefaultChannels}
	n.hubConfig.RequireTokenToConnect = c.RequiredToConnect
	return nil
}

// A defaultingVerifier gives channels to the tokens that have no such claim.
type defaultingVerifier struct {
	verifier *token.Verifier
	channels []string
}

func (v defaultingVerifier) Verify(text string) (*channel.Grant, error) {
	grant, err := v.verifier.Verify(text)
	if err == nil && grant.Channels == nil {
		grant.Channels = v.channels
	}
	return grant, err
}

// watchTokenKeys follows the keys that players' tokens are checked against.
func (n *Node) watchTokenKeys(path string, verifier *token.Verifier) error {
	loaded := false
	return n.watchFiles(func(contents [][]byte) error {
		err := verifier.Load(contents[0])
		if loaded && errors.Is(err, token.ErrNoUsableKey) {
			// Returned, the error would be logged as keeping the earlier keys.
			n.log.Error("refusing all tokens", "file", path, "cause", err)
			return nil
		}
		if err == nil {
			loaded = true
			n.warnAboutFile(path, verifier.Warnings())
		}
		return err
	}, path)
}

// followPublishedKeys keeps the node unready until it has the keys. During a
// provider's outage, a rollout then does not replace the nodes that still have them.
func (n *Node) followPublishedKeys(verifier *token.Verifier, failures prometheus.Counter) error {
	c := n.config.Tokens
	stale, loaded := make(chan struct{}, 1), make(chan struct{})
	verifier.UnknownKey = stale
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	var warned []string
	load := func(document []byte) error {
		warnings, err := verifier.LoadPublished(document)
		if err != nil {
			return err
		}
		if !slices.Equal(warnings, warned) {
			warned = warnings
			for _, warning := range warnings {
				n.log.Warn("check the keys at --token-jwks-url", "cause", warning)
			}
		}
		markLoaded()
		return nil
	}
	logFetch := n.newFetchLog(c.JWKSURL)
	report := func(err error) {
		if err != nil {
			failures.Inc()
		}
		logFetch(err)
	}
	follower, err := jwksurl.New(jwksurl.Config{URL: c.JWKSURL, MaxInterval: c.JWKSRefresh, Load: load, Report: report, Stale: stale})
	if err != nil {
		return err
	}
	if !strings.HasPrefix(strings.ToLower(c.JWKSURL), "https:") {
		n.log.Warn("--token-jwks-url has no TLS: whoever is on the path to it can forge tokens")
	}
	n.require("the keys at --token-jwks-url", loaded)
	n.background(follower.Run)
	return nil
}

// newFetchLog returns a function that logs a fetch if its outcome differs from the last one's.
func (n *Node) newFetchLog(url string) func(error) {
	last := ""
	return func(err error) {
		log, outcome := n.log.Info, "fetched the token keys"
		attributes := []any{"url", url}
		if err != nil {
			log, outcome = n.log.Error, "cannot fetch the token keys; keeping any earlier ones"
			attributes = append(attributes, "cause", err)
		}
		if errors.Is(err, token.ErrNoUsableKey) {
			outcome = "the provider has no usable key; refusing its tokens"
		}
		if outcome != last {
			last = outcome
			log(outcome, attributes...)
		}
	}
}
