// Package bearer checks the tokens that guard the admin API and the backend API.
package bearer

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/internal/reload"
)

// Tokens accept nothing until loaded, and are safe for concurrent use.
type Tokens struct {
	// Comparing digests, which all have one length, does not reveal a token's length.
	digests atomic.Pointer[[][sha256.Size]byte]
}

// Parse returns the tokens of a file, one a line. Callers present the first.
func Parse(file []byte) ([]string, error) {
	var tokens []string
	for i, line := range reload.Lines(file) {
		if bytes.ContainsFunc(line, func(r rune) bool { return r < ' ' || r > '~' }) {
			return nil, fmt.Errorf("token %d is not printable ASCII, so it cannot travel in a header; write random bytes in base64", i+1)
		}
		tokens = append(tokens, string(line))
	}
	if len(tokens) == 0 {
		return nil, errors.New("the file holds no token")
	}
	return tokens, nil
}

// Load puts the tokens of a file in force. After an error the earlier ones stay.
func (t *Tokens) Load(file []byte) error {
	tokens, err := Parse(file)
	if err != nil {
		return err
	}
	var digests [][sha256.Size]byte
	for _, token := range tokens {
		digests = append(digests, sha256.Sum256([]byte(token)))
	}
	t.digests.Store(&digests)
	return nil
}

// Check returns an error unless the value of an Authorization header has a loaded token.
func (t *Tokens) Check(authorization string) error {
	scheme, token, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return errors.New("a token is needed, as the header `Authorization: Bearer TOKEN`")
	}
	given := sha256.Sum256([]byte(strings.TrimSpace(token)))
	if digests := t.digests.Load(); digests != nil {
		for _, digest := range *digests {
			if subtle.ConstantTimeCompare(given[:], digest[:]) == 1 {
				return nil
			}
		}
	}
	return errors.New("the token is wrong")
}
