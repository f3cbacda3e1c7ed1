// Package identity makes, writes and reads the telehash key file that all
// nodes of a cluster share.
//
// The file is a JSON object with the format's version and one base64 private
// key per cipher set:
//
//	{"version": 1, "1a_secret": "…", "3a_secret": "…"}
package identity

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

const version = 1

// An Identity holds the private keys of a switch. Any value but all zeros is a
// valid key in either cipher set.
type Identity struct {
	Secret1a [20]byte
	Secret3a [32]byte
}

type file struct {
	Version  int    `json:"version"`
	Secret1a string `json:"1a_secret"`
	Secret3a string `json:"3a_secret"`
}

// Generate returns a new identity.
func Generate() Identity {
	var id Identity
	rand.Read(id.Secret1a[:])
	rand.Read(id.Secret3a[:])
	return id
}

// Marshal returns the contents of the identity's key file.
func (id Identity) Marshal() []byte {
	encode := base64.StdEncoding.EncodeToString
	f := file{Version: version, Secret1a: encode(id.Secret1a[:]), Secret3a: encode(id.Secret3a[:])}
	contents, _ := json.MarshalIndent(f, "", "  ") // strings and a number always encode
	return append(contents, '\n')
}

// Parse reads a key file. Its errors never quote the file.
func Parse(contents []byte) (Identity, error) {
	var f file
	text := bytes.TrimSpace(keyfile.Text(contents))
	err := json.Unmarshal(text, &f)
	syntax, isDamaged := errors.AsType[*json.SyntaxError](err)
	switch {
	case len(text) == 0:
		return Identity{}, errors.New("the file is empty; make a key with `bobbin telehash-key`")
	case isDamaged && text[0] == '{':
		return Identity{}, fmt.Errorf("the telehash key's JSON is damaged or cut short at byte %d", syntax.Offset)
	case f.Version != 0 && f.Version != version:
		return Identity{}, fmt.Errorf("the telehash key has version %d, and this release reads version %d", f.Version, version)
	case err != nil || f.Version == 0:
		return Identity{}, errors.New("this is not a telehash key: expected the JSON that `bobbin telehash-key` writes")
	}
	var id Identity
	if err := decodeKey(id.Secret1a[:], "1a_secret", f.Secret1a); err != nil {
		return Identity{}, err
	}
	if err := decodeKey(id.Secret3a[:], "3a_secret", f.Secret3a); err != nil {
		return Identity{}, err
	}
	return id, nil
}

func decodeKey(dst []byte, field, text string) error {
	key, err := keyfile.DecodeBase64([]byte(text))
	switch {
	case err != nil:
		return fmt.Errorf("the telehash key's %s is not base64", field)
	case len(key) != len(dst):
		return fmt.Errorf("the telehash key's %s has %d bytes, not %d", field, len(key), len(dst))
	case slices.Max(key) == 0:
		return fmt.Errorf("the telehash key's %s is all zeros", field)
	}
	copy(dst, key)
	return nil
}
