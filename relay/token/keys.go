package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/go-jose/go-jose/v4"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

const minRSABits = 2048

// algorithmEd25519 is RFC 9864's name for EdDSA on that curve, which go-jose does not know.
const algorithmEd25519 jose.SignatureAlgorithm = "Ed25519"

type key struct {
	id string
	// algorithms are those that the key verifies. It signs with the first.
	algorithms []jose.SignatureAlgorithm
	verifying  any
	signing    any // nil for a public key
}

func newKey(material any) (k key, err error) {
	k.verifying = material
	switch m := material.(type) {
	case []byte:
		k.signing = m
	case crypto.Signer:
		k.signing = m
		k.verifying = m.Public()
	case *x509.Certificate:
		k.verifying = m.PublicKey
	}
	k.algorithms, err = algorithmsOf(k.verifying)
	if public, ok := k.verifying.(ed25519.PublicKey); ok {
		k.verifying = ed25519Verifier(public)
	}
	return k, err
}

func algorithmsOf(verifying any) ([]jose.SignatureAlgorithm, error) {
	switch k := verifying.(type) {
	case []byte:
		if len(k) < keyfile.MinSecretBytes {
			return nil, fmt.Errorf("it has %d bytes, and needs at least %d", len(k), keyfile.MinSecretBytes)
		}
		// A secret must be as long as the hash: 32, 48 or 64 bytes.
		return []jose.SignatureAlgorithm{jose.HS256, jose.HS384, jose.HS512}[:min(3, len(k)/16-1)], nil
	case *rsa.PublicKey:
		if bits := k.N.BitLen(); bits < minRSABits {
			return nil, fmt.Errorf("the RSA key has %d bits, and needs at least %d", bits, minRSABits)
		}
		return []jose.SignatureAlgorithm{jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512}, nil
	case *ecdsa.PublicKey:
		byBits := map[int]jose.SignatureAlgorithm{256: jose.ES256, 384: jose.ES384, 521: jose.ES512}
		if algorithm, ok := byBits[k.Params().BitSize]; ok {
			return []jose.SignatureAlgorithm{algorithm}, nil
		}
	case ed25519.PublicKey:
		return []jose.SignatureAlgorithm{jose.EdDSA, algorithmEd25519}, nil
	}
	return nil, errors.New("the key is not RSA, Ed25519, or ECDSA on P-256, P-384 or P-521")
}

// An ed25519Verifier is a [jose.OpaqueVerifier] that takes both names of the algorithm.
type ed25519Verifier ed25519.PublicKey

func (v ed25519Verifier) VerifyPayload(payload, signature []byte, _ jose.SignatureAlgorithm) error {
	if !ed25519.Verify(ed25519.PublicKey(v), payload, signature) {
		return jose.ErrCryptoFailure
	}
	return nil
}
