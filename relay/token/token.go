// Package token mints and verifies the JWTs that admit players to channels.
//
// A key file holds shared secrets, one a line, or PEM keys, or a JSON Web Key
// Set, or a JSON map from key ids to certificates. The key decides which algorithms count, whatever a token's header says.
package token

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const maxTokenBytes = 16 << 10

// A Verifier checks tokens. It refuses all of them until it has loaded keys, and is safe for concurrent use.
// Set its fields before the first use.
type Verifier struct {
	// Audience, if set, must be among a token's aud claim.
	Audience string
	// Issuer, if set, must be a token's iss claim.
	Issuer string
	// NameClaim is the claim that fixes the holder's name. The default is "name", and with [NoNameClaim] none does.
	NameClaim string
	// UnknownKey, if set, is signalled without waiting when no key matches a token. A provider may have a new one.
	UnknownKey chan<- struct{}

	keys, published atomic.Pointer[keySet]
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
func (v *Verifier) Warnings() []string { return v.warningsOf(v.keys.Load()) }

func (v *Verifier) warningsOf(set *keySet) []string {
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
// The grant's Channels are nil only if the token has no channels claim, or a null one.
func (v *Verifier) Verify(token string) (*channel.Grant, error) {
	keys := slices.Concat(v.keys.Load().all(), v.published.Load().all())
	if len(keys) == 0 {
		return nil, reason.TokenInvalid.Because("this server has no key to check tokens with")
	}
	payload, err := v.signedPayload(strings.TrimSpace(token), keys)
	if err != nil {
		return nil, err
	}
	return v.grantOf(payload, time.Now())
}

func (v *Verifier) signedPayload(token string, keys []key) ([]byte, error) {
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
		v.signalUnknownKey()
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
	v.signalUnknownKey()
	return nil, reason.TokenInvalid.Because("the token's signature matches none of the server's keys")
}

func (v *Verifier) signalUnknownKey() {
	select {
	case v.UnknownKey <- struct{}{}:
	default:
	}
}
