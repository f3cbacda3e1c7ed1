package line

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"

	"golang.org/x/crypto/curve25519"
	"golang.org/x/crypto/nacl/box"
	"golang.org/x/crypto/nacl/secretbox"
	"golang.org/x/crypto/poly1305" //nolint:staticcheck // the cipher set prescribes the bare MAC
)

const (
	key3aBytes   = 32
	nonce3aBytes = 24
)

// suite3a is NaCl: X25519, XSalsa20 and Poly1305.
type suite3a struct{}

func (suite3a) sizes() sizes {
	return sizes{secret: key3aBytes, public: key3aBytes, openMAC: poly1305.TagSize}
}

func (suite3a) public(secret []byte) []byte {
	public, _ := curve25519.X25519(secret, curve25519.Basepoint) // no secret fails with this point
	return public
}

// agree checks the point first, because box.Precompute accepts points that give a predictable key.
func (suite3a) agree(secret, public []byte) ([]byte, error) {
	if _, err := curve25519.X25519(secret, public); err != nil {
		return nil, errors.New("the point is of low order")
	}
	var shared [key3aBytes]byte
	box.Precompute(&shared, (*[key3aBytes]byte)(public), (*[key3aBytes]byte)(secret))
	return shared[:], nil
}

// openNonce ends in one, as in the reference switch; its specification says zero.
func openNonce() *[nonce3aBytes]byte { return &[nonce3aBytes]byte{nonce3aBytes - 1: 1} }

func (suite3a) sealOpen(shared, inner []byte) []byte {
	return secretbox.Seal(nil, inner, openNonce(), (*[key3aBytes]byte)(shared))
}

func (suite3a) unsealOpen(shared, sealed []byte) ([]byte, bool) {
	return secretbox.Open(nil, sealed, openNonce(), (*[key3aBytes]byte)(shared))
}

func (suite3a) signOpen(shared, text []byte) []byte {
	var mac [poly1305.TagSize]byte
	poly1305.Sum(&mac, text, (*[key3aBytes]byte)(shared))
	return mac[:]
}

func (suite3a) lineKey(digest [sha256.Size]byte) []byte { return digest[:] }

func (suite3a) nonce(uint32) []byte { return randomBytes(nonce3aBytes) }

func (suite3a) seal(dst, key, nonce, plain []byte) []byte {
	return secretbox.Seal(append(dst, nonce...), plain, (*[nonce3aBytes]byte)(nonce), (*[key3aBytes]byte)(key))
}

func (suite3a) unseal(key, sealed []byte) ([]byte, bool) {
	if len(sealed) < nonce3aBytes {
		return nil, false
	}
	return secretbox.Open(nil, sealed[nonce3aBytes:], (*[nonce3aBytes]byte)(sealed), (*[key3aBytes]byte)(key))
}

func randomBytes(size int) []byte {
	bytes := make([]byte, size)
	rand.Read(bytes)
	return bytes
}
