package token

import (
	"bytes"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

// maxKeys bounds the signatures that one bad token makes the relay check.
const maxKeys = 32

// ErrNoUsableKey is the error for a whole JWKS, or map of certificates, that has no
// key to check tokens with. Its publisher has withdrawn the keys that it had.
var ErrNoUsableKey = errors.New("the key file holds no key that can check signatures")

// A keySet is what a key file holds.
type keySet struct {
	keys     []key
	warnings []string
	// certificateMap says that the file has the form in which Firebase publishes its keys.
	certificateMap bool
}

// all returns no keys for a nil set.
func (s *keySet) all() []key {
	if s == nil {
		return nil
	}
	return s.keys
}

// add passes over a key that cannot be used. If one such key failed the whole
// file, a reload would leave in force the keys that the file no longer has.
func (s *keySet) add(name string, k key, err error) {
	switch {
	case err == nil:
		s.keys = append(s.keys, k)
	case len(s.warnings) < maxKeys:
		s.warnings = append(s.warnings, fmt.Sprintf("%s is not used: %v", name, err))
	}
}

// requireKeys returns noKey, with the reasons, if the set is empty.
func (s *keySet) requireKeys(noKey error) error {
	switch {
	case len(s.keys) > 0:
		return nil
	case len(s.warnings) == 0:
		return noKey
	}
	return fmt.Errorf("%w: %s", noKey, strings.Join(s.warnings, "; "))
}

func parseKeyFile(file []byte) (*keySet, error) {
	set := new(keySet)
	if err := set.addFile(file); err != nil {
		return nil, err
	}
	if len(set.keys) > maxKeys {
		return nil, fmt.Errorf("the key file holds %d keys; the limit is %d", len(set.keys), maxKeys)
	}
	return set, nil
}

func (s *keySet) addFile(file []byte) error {
	text := bytes.TrimSpace(keyfile.Text(file))
	switch {
	case len(text) == 0:
		return errors.New("the key file is empty, so it holds no key")
	case keyfile.IsWebPage(text):
		return errors.New("the key file is a web page; its download may have failed")
	case isJSON(text):
		return s.addJSON(text)
	case keyfile.IsPEM(text) || !keyfile.IsText(text):
		return s.addBlocks(file)
	case isSSHPublicKey(text):
		return errors.New("the key file holds an SSH public key, and as a shared secret anyone could sign with it; convert it with `ssh-keygen -e -m PKCS8`")
	}
	if decoded, err := keyfile.DecodeBase64(text); err == nil && isKeyFile(decoded) {
		return s.addFile(decoded)
	}
	return s.addSecrets(text)
}

// isJSON includes JSON that is damaged, but not a secret that happens to begin with a brace.
func isJSON(text []byte) bool {
	if keyfile.IsPEM(text) {
		return json.Valid(text) && text[0] == '{'
	}
	return bytes.Contains(text, []byte(`"kty"`)) || text[0] == '{' && (json.Valid(text) || bytes.ContainsAny(text, `"'`))
}

func isSSHPublicKey(text []byte) bool {
	return slices.ContainsFunc([]string{"ssh-", "ecdsa-sha2-", "---- BEGIN"}, func(prefix string) bool {
		return bytes.HasPrefix(text, []byte(prefix))
	})
}

// isKeyFile reports whether a file in base64 must be decoded, because as a shared
// secret anyone could sign with it. A private key in DER is no such danger, and
// earlier releases took its base64 as a secret.
func isKeyFile(decoded []byte) bool {
	if keyfile.IsPEM(decoded) || bytes.Contains(decoded, []byte(`"kty"`)) {
		return true
	}
	blocks, err := keyfile.Blocks(decoded)
	return err == nil && len(blocks) > 0 && !strings.HasSuffix(blocks[0].Type, "PRIVATE KEY")
}

func (s *keySet) addSecrets(text []byte) error {
	secrets, warnings, err := keyfile.Secrets(text)
	if err != nil {
		return err
	}
	s.warnings = warnings
	for i, secret := range secrets {
		k, err := newKey(secret)
		s.add(fmt.Sprintf("secret %d", i+1), k, err)
	}
	return nil
}

func (s *keySet) addBlocks(file []byte) error {
	blocks, err := keyfile.Blocks(file)
	if err != nil && !keyfile.IsPEM(keyfile.Text(file)) {
		return fmt.Errorf("%w; write a secret in base64 and a key as PEM", err)
	}
	if err != nil {
		return err
	}
	for i, block := range blocks {
		k, err := parseBlock(block)
		if !errors.Is(err, keyfile.ErrNotAKey) {
			s.add(fmt.Sprintf("PEM block %d (%s)", i+1, block.Type), k, err)
		}
	}
	return s.requireKeys(errors.New("the key file holds no key for signatures"))
}

func parseBlock(block *pem.Block) (key, error) {
	material, err := keyfile.ParseBlock(block)
	if err != nil {
		return key{}, err
	}
	return newKey(material)
}
