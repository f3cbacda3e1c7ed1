// Package token mints and verifies the JWTs that admit players to channels.
//
// A key file holds shared secrets, one a line, or PEM keys, or a JSON Web Key
// Set, or a JSON map from key ids to certificates. The key decides which algorithms count, whatever a token's header says.
package token

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	maxTokenBytes = 16 << 10
	// clockSkew is how far ahead of the relay's clock the minter's may be.
	clockSkew = time.Minute
)

type claims struct {
	Expires   *jwt.NumericDate `json:"exp,omitempty"`
	NotBefore *jwt.NumericDate `json:"nbf,omitempty"`
	Channels  []string         `json:"channels"`
	Name      string           `json:"name,omitempty"`
	// audience is left as JSON, because it matters only if the verifier has one.
	audience json.RawMessage
}

// A Verifier checks tokens. It refuses all of them until it has loaded keys, and is safe for concurrent use.
type Verifier struct {
	// Audience, if set, must be among a token's aud claim. Set it before the first use.
	Audience string

	keys atomic.Pointer[keySet]
}

// Load puts the keys of a key file in force. It passes over those that it cannot
// use; see [Verifier.Warnings]. After [ErrNoUsableKey] no key is in force. After
// any other error the earlier keys stay.
func (v *Verifier) Load(keyFile []byte) error {
	set, err := parseKeyFile(keyFile)
	if err == nil || errors.Is(err, ErrNoUsableKey) {
		v.keys.Store(set)
	}
	return err
}

// Warnings returns what is doubtful about the key file that is in force.
func (v *Verifier) Warnings() []string {
	set := v.keys.Load()
	if set == nil {
		return nil
	}
	warnings := slices.Clone(set.warnings)
	if set.certificateMap && v.Audience == "" {
		warnings = append(warnings, "Firebase signs the tokens of all projects with the same keys; set --token-audience to your project's id")
	}
	return warnings
}

// Verify returns what a token allows, or a [reason.Reason] that quotes nothing of the token.
func (v *Verifier) Verify(token string) (*channel.Grant, error) {
	set := v.keys.Load()
	if set == nil {
		return nil, reason.TokenInvalid.Because("this server has no key to check tokens with")
	}
	payload, err := signedPayload(strings.TrimSpace(token), set.keys)
	if err != nil {
		return nil, err
	}
	return grantOf(payload, v.Audience, time.Now())
}

func signedPayload(token string, keys []key) ([]byte, error) {
	switch {
	case token == "":
		return nil, reason.TokenMissing.Because("the token is empty")
	case len(token) > maxTokenBytes:
		return nil, reason.TokenInvalid.Because("the token has %d bytes; the limit is %d", len(token), maxTokenBytes)
	}
	var allowed []jose.SignatureAlgorithm
	for _, k := range keys {
		allowed = append(allowed, k.algorithms...)
	}
	signed, err := jose.ParseSignedCompact(token, allowed)
	if unexpected, ok := errors.AsType[*jose.ErrUnexpectedSignatureAlgorithm](err); ok {
		if strings.EqualFold(string(unexpected.Got), "none") {
			return nil, reason.TokenInvalid.Because("the token is not signed")
		}
		return nil, reason.TokenInvalid.Because("the token is signed with an algorithm that the server's key does not take; use %s", allowed[0])
	}
	if err != nil {
		return nil, reason.TokenInvalid.Because("the token is not a JWT")
	}
	header := signed.Signatures[0].Header
	for _, k := range keys {
		if !slices.Contains(k.algorithms, jose.SignatureAlgorithm(header.Algorithm)) || k.id != "" && header.KeyID != "" && k.id != header.KeyID {
			continue
		}
		if payload, err := signed.Verify(k.verifying); err == nil {
			return payload, nil
		}
	}
	return nil, reason.TokenInvalid.Because("the token's signature matches none of the server's keys")
}

func grantOf(payload []byte, audience string, now time.Time) (*channel.Grant, error) {
	c, err := parseClaims(payload)
	switch {
	case err != nil:
		return nil, err
	case c.Expires == nil:
		return nil, reason.TokenInvalid.Because("the token has no exp claim")
	case !now.Before(c.Expires.Time()):
		return nil, reason.TokenExpired.Because("the token has expired")
	case c.NotBefore != nil && now.Add(clockSkew).Before(c.NotBefore.Time()):
		return nil, reason.TokenInvalid.Because("the token is not valid yet")
	case audience != "" && !c.isFor(audience):
		return nil, reason.TokenInvalid.Because("the token's aud claim does not name this server's audience")
	}
	return &channel.Grant{Name: c.Name, Channels: c.Channels, Expires: c.Expires.Time()}, nil
}

func (c claims) isFor(audience string) bool {
	var audiences jwt.Audience
	return json.Unmarshal(c.audience, &audiences) == nil && audiences.Contains(audience)
}

// parseClaims matches names exactly, which decoding into a struct would not:
// an issuer may let its users set a claim called "Channels".
func parseClaims(payload []byte) (claims, error) {
	var c claims
	var all map[string]json.RawMessage
	if json.Unmarshal(payload, &all) != nil {
		return c, reason.TokenInvalid.Because("the token's claims are not a JSON object")
	}
	c.audience = all["aud"]
	for _, claim := range []struct {
		name, want string
		into       any
	}{
		{"exp", "a number", &c.Expires},
		{"nbf", "a number", &c.NotBefore},
		{"channels", "a list of strings", &c.Channels},
		{"name", "a string", &c.Name},
	} {
		if value, ok := all[claim.name]; ok && json.Unmarshal(value, claim.into) != nil {
			return c, reason.TokenInvalid.Because("the token's %s claim is not %s", claim.name, claim.want)
		}
	}
	return c, nil
}

// Mint returns a token for the grant, signed with the first secret or private key of a key file.
func Mint(keyFile []byte, grant channel.Grant) (string, error) {
	return MintFor("", keyFile, grant)
}

// MintFor is [Mint] for a relay whose [Verifier] has an Audience.
func MintFor(audience string, keyFile []byte, grant channel.Grant) (string, error) {
	set, err := parseKeyFile(keyFile)
	if err != nil {
		return "", err
	}
	at := slices.IndexFunc(set.keys, func(k key) bool { return k.signing != nil })
	if at < 0 {
		return "", errors.New("the file has public keys only; minting takes the private key")
	}
	if grant.Expires.IsZero() {
		return "", errors.New("the grant has no Expires, and relays refuse a token without one")
	}
	k := set.keys[at]
	options := new(jose.SignerOptions).WithType("JWT")
	if k.id != "" {
		options = options.WithHeader("kid", k.id)
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: k.algorithms[0], Key: k.signing}, options)
	if err != nil {
		return "", fmt.Errorf("sign a token: %w", err)
	}
	c := claims{Expires: jwt.NewNumericDate(grant.Expires), Channels: grant.Channels, Name: grant.Name}
	builder := jwt.Signed(signer).Claims(c)
	if audience != "" {
		builder = builder.Claims(map[string]any{"aud": audience})
	}
	return builder.Serialize()
}
