package token

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

// LoadPublished is [Verifier.Load] for what an identity provider publishes: a JWKS or a map of
// certificates. Those keys are in force beside the key file's. It returns what is doubtful about them.
func (v *Verifier) LoadPublished(document []byte) (warnings []string, err error) {
	set, err := parsePublished(document)
	if err == nil || errors.Is(err, ErrNoUsableKey) {
		v.published.Store(set)
	}
	return v.warningsOf(set), err
}

// parsePublished takes JSON only. As a key file, the text of an error page would be a shared secret.
func parsePublished(document []byte) (*keySet, error) {
	text := bytes.TrimSpace(keyfile.Text(document))
	if !json.Valid(text) {
		return nil, errors.New("the answer is not JSON, or is cut short")
	}
	if string(text) == "null" { // which would decode as an empty list, and withdraw all keys
		return nil, errors.New("the answer is null, not a JSON Web Key Set")
	}
	set := new(keySet)
	if err := set.addJSON(text); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(set.keys, func(k key) bool { return k.signing != nil }) {
		return nil, errors.New("the answer has a secret or a private key, with which anyone who fetches it could sign")
	}
	if len(set.keys) > maxKeys {
		return nil, fmt.Errorf("the answer has %d keys; the limit is %d", len(set.keys), maxKeys)
	}
	return set, nil
}
