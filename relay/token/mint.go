package token

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"github.com/bobbin-relay/bobbin/relay/channel"
)

// Mint returns a token for the grant, signed with the first secret or private key of a key file.
// The grant's Holder may give a subject, and further claims such as iss.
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
	payload, err := payloadOf(grant, audience)
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", fmt.Errorf("sign a token: %w", err)
	}
	return signed.CompactSerialize()
}

// payloadOf lets the grant's own fields win over its holder's claims.
func payloadOf(grant channel.Grant, audience string) ([]byte, error) {
	var given map[string]json.RawMessage
	if text := grant.Holder.Claims; text != "" && json.Unmarshal([]byte(text), &given) != nil {
		return nil, errors.New("the claims are not a JSON object")
	}
	if grant.Holder.Subject != "" && !isSubject(grant.Holder.Subject) {
		return nil, fmt.Errorf("the subject must be UTF-8 of at most %d bytes", maxSubjectBytes)
	}
	all := map[string]any{}
	for name, value := range given {
		all[name] = value
	}
	all["exp"] = grant.Expires.Unix()
	all["channels"] = grant.Channels
	for name, value := range map[string]string{"name": grant.Name, "sub": grant.Holder.Subject, "aud": audience} {
		if value != "" {
			all[name] = value
		}
	}
	return json.Marshal(all)
}
