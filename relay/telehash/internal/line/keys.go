// Package line is the cryptography of telehash v2: hashnames, the open
// handshake and line encryption, in cipher sets 1a and 3a. It does no I/O.
package line

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"

	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

// A Set is a cipher set's id. A higher one is preferred.
type Set byte

// The cipher sets that are implemented.
const (
	Set1a Set = 0x1a
	Set3a Set = 0x3a
)

// ParseSet reads an id such as "3a".
func ParseSet(text string) (Set, error) {
	for _, set := range []Set{Set1a, Set3a} {
		if text == set.String() {
			return set, nil
		}
	}
	return 0, fmt.Errorf("unknown cipher set %q: there are 3a and 1a", text)
}

func (s Set) String() string { return hex.EncodeToString([]byte{byte(s)}) }

// suite returns nil for a set that is not implemented.
func (s Set) suite() suite {
	switch s {
	case Set1a:
		return newSuite1a()
	case Set3a:
		return suite3a{}
	}
	return nil
}

// A suite is what differs between cipher sets.
type suite interface {
	sizes() sizes
	public(secret []byte) []byte
	// agree fails for a public key that is not a sound point.
	agree(secret, public []byte) ([]byte, error)

	sealOpen(shared, inner []byte) []byte
	unsealOpen(shared, sealed []byte) ([]byte, bool)
	signOpen(shared, text []byte) []byte

	lineKey(digest [sha256.Size]byte) []byte
	// nonce is given a number that rises by one with each packet of a line.
	nonce(counter uint32) []byte
	seal(dst, key, nonce, plain []byte) []byte
	unseal(key, sealed []byte) ([]byte, bool)
}

type sizes struct{ secret, public, openMAC int }

// Parts map the id of each of an identity's cipher sets to the fingerprint of its key.
type Parts map[string]string

// Hashname returns the name of the identity that has these parts.
func (p Parts) Hashname() string {
	var rollup []byte
	for _, id := range slices.Sorted(maps.Keys(p)) {
		for _, text := range []string{id, p[id]} {
			digest := sha256.Sum256(append(rollup, text...))
			rollup = digest[:]
		}
	}
	return hex.EncodeToString(rollup)
}

func fingerprint(public []byte) string {
	digest := sha256.Sum256(public)
	return hex.EncodeToString(digest[:])
}

// A Peer is another switch, as far as a line to it needs.
type Peer struct {
	Hashname string
	Set      Set
	Key      []byte
}

// Keys are an identity in the cipher sets that it uses. They never change.
type Keys struct {
	Hashname string
	Parts    Parts
	// Public has the keys by the ids of their sets.
	Public map[string][]byte

	secrets map[Set][]byte
}

// NewKeys returns the keys of an identity. The choice of sets is part of the hashname.
func NewKeys(id identity.Identity, sets ...Set) *Keys {
	k := &Keys{Parts: Parts{}, Public: map[string][]byte{}, secrets: map[Set][]byte{}}
	secrets := map[Set][]byte{Set1a: id.Secret1a[:], Set3a: id.Secret3a[:]}
	for _, set := range sets {
		public := set.suite().public(secrets[set])
		k.secrets[set] = secrets[set]
		k.Public[set.String()] = public
		k.Parts[set.String()] = fingerprint(public)
	}
	k.Hashname = k.Parts.Hashname()
	return k
}

// BestSet returns the highest cipher set shared with another identity, or zero.
func (k *Keys) BestSet(other Parts) Set {
	var best Set
	for set := range k.secrets {
		if other[set.String()] != "" {
			best = max(best, set)
		}
	}
	return best
}
