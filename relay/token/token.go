// Package token mints and verifies the JWTs that admit players to channels.
//
// A key file holds shared secrets, one a line, or PEM keys, or a JSON Web Key
// Set. The key decides which algorithms count, whatever a token's header says.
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
}

// A Verifier checks tokens. It refuses all of them until it has loaded keys, and is safe for concurrent use.
type Verifier struct {
	keys atomic.Pointer[[]key]
}

// Load puts the keys of a key file in force. After an error the earlier ones stay.
func (v *Verifier) Load(keyFile []byte) error {
	keys, err := parseKeys(keyFile)
	if err == nil {
		v.keys.Store(&keys)
	}
	return err
}

// Verify returns what a token allows, or a [reason.Reason] that quotes nothing of the token.
func (v *Verifier) Verify(token string) (*channel.Grant, error) {
	keys := v.keys.Load()
	if keys == nil {
		return nil, reason.TokenInvalid.Because("this server has no key to check tokens with")
	}
	payload, err := signedPayload(strings.TrimSpace(token), *keys)
	if err != nil {
		return nil, err
	}
	return grantOf(payload, time.Now())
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

func grantOf(payload []byte, now time.Time) (*channel.Grant, error) {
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
	}
	return &channel.Grant{Name: c.Name, Channels: c.Channels, Expires: c.Expires.Time()}, nil
}

// parseClaims matches names exactly, which decoding into a struct would not:
// an issuer may let its users set a claim called "Channels".
func parseClaims(payload []byte) (claims, error) {
	var c claims
	var all map[string]json.RawMessage
	if json.Unmarshal(payload, &all) != nil {
		return c, reason.TokenInvalid.Because("the token's claims are not a JSON object")
	}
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
	keys, err := parseKeys(keyFile)
	if err != nil {
		return "", err
	}
	at := slices.IndexFunc(keys, func(k key) bool { return k.signing != nil })
	if at < 0 {
		return "", errors.New("the file has public keys only; minting takes the private key")
	}
	if grant.Expires.IsZero() {
		return "", errors.New("the grant has no Expires, and relays refuse a token without one")
	}
	k := keys[at]
	options := new(jose.SignerOptions).WithType("JWT")
	if k.id != "" {
		options = options.WithHeader("kid", k.id)
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: k.algorithms[0], Key: k.signing}, options)
	if err != nil {
		return "", fmt.Errorf("sign a token: %w", err)
	}
	c := claims{Expires: jwt.NewNumericDate(grant.Expires), Channels: grant.Channels, Name: grant.Name}
	return jwt.Signed(signer).Claims(c).Serialize()
}
