package token

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/go-jose/go-jose/v4"

	"github.com/bobbin-relay/bobbin/internal/reload"
)

const (
	minSecretBytes = 32
	minRSABits     = 2048
	// maxKeys bounds the signatures that one bad token makes the relay check.
	maxKeys = 32
)

type key struct {
	id string
	// algorithms are those that the key verifies. It signs with the first.
	algorithms []jose.SignatureAlgorithm
	verifying  any
	signing    any // nil for a public key
}

func parseKeys(file []byte) (keys []key, err error) {
	file = bytes.TrimSpace(bytes.TrimPrefix(file, []byte("\uFEFF")))
	switch {
	case !utf8.Valid(file) || bytes.ContainsFunc(file, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return nil, errors.New("the key file is not UTF-8 text; write a secret in base64 and a key as PEM")
	case bytes.Contains(file, []byte("-----BEGIN")):
		keys, err = parsePEM(file)
	case bytes.HasPrefix(file, []byte("{")) || bytes.Contains(file, []byte(`"kty"`)):
		keys, err = parseJWKS(file)
	default:
		keys, err = parseSecrets(file)
	}
	switch {
	case err != nil:
		return nil, err
	case len(keys) == 0:
		return nil, errors.New("the key file holds no key for signatures")
	case len(keys) > maxKeys:
		return nil, fmt.Errorf("the key file holds %d keys; the limit is %d", len(keys), maxKeys)
	}
	return keys, nil
}

func parseSecrets(file []byte) ([]key, error) {
	if isPublicKey(file) {
		return nil, errors.New("the key file holds a public key that is not PEM, and as a shared secret anyone could sign with it")
	}
	var keys []key
	for i, secret := range reload.Lines(file) {
		k, err := newKey(secret)
		if err != nil {
			return nil, fmt.Errorf("secret %d: %w", i+1, err)
		}
		keys = append(keys, k)
	}
	return keys, nil
}

// isPublicKey recognises a public key that would pass for a secret: one in OpenSSH's
// format, PEM without its first and last lines, or a key file encoded in base64.
func isPublicKey(file []byte) bool {
	if bytes.HasPrefix(file, []byte("ssh-")) || bytes.HasPrefix(file, []byte("ecdsa-sha2-")) || bytes.HasPrefix(file, []byte("---- BEGIN")) {
		return true
	}
	decoded, err := base64.StdEncoding.DecodeString(string(bytes.Join(bytes.Fields(file), nil)))
	if err != nil {
		return false
	}
	for _, kind := range []string{"PUBLIC KEY", "RSA PUBLIC KEY", "CERTIFICATE"} {
		if _, err := parseBlock(&pem.Block{Type: kind, Bytes: decoded}); err == nil {
			return true
		}
	}
	return bytes.Contains(decoded, []byte("-----BEGIN")) || bytes.Contains(decoded, []byte(`"kty"`))
}

func parsePEM(file []byte) ([]key, error) {
	var keys []key
	for range bytes.Count(file, []byte("-----BEGIN")) {
		var block *pem.Block
		block, file = pem.Decode(file)
		if block == nil {
			return nil, errors.New("a PEM block is damaged or cut short")
		}
		if block.Type == "EC PARAMETERS" { // openssl ecparam writes these before the key
			continue
		}
		material, err := parseBlock(block)
		if err != nil {
			return nil, fmt.Errorf("PEM block %q: %w", block.Type, err)
		}
		k, err := newKey(material)
		if err != nil {
			return nil, err
		}
		keys = append(keys, k)
	}
	return keys, nil
}

func parseBlock(block *pem.Block) (any, error) {
	switch block.Type {
	case "PUBLIC KEY":
		return x509.ParsePKIXPublicKey(block.Bytes)
	case "RSA PUBLIC KEY":
		return x509.ParsePKCS1PublicKey(block.Bytes)
	case "PRIVATE KEY":
		return x509.ParsePKCS8PrivateKey(block.Bytes)
	case "RSA PRIVATE KEY":
		return x509.ParsePKCS1PrivateKey(block.Bytes)
	case "EC PRIVATE KEY":
		return x509.ParseECPrivateKey(block.Bytes)
	case "CERTIFICATE":
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		return certificate.PublicKey, nil
	}
	return nil, errors.New("expected a public key, a certificate or an unencrypted private key")
}

// parseJWKS also takes a single key. It passes over keys for encryption, which providers publish in the same set.
func parseJWKS(file []byte) ([]key, error) {
	var set struct{ Keys []json.RawMessage }
	if err := json.Unmarshal(file, &set); err != nil {
		return nil, errors.New(`the key file is not a JSON Web Key Set: expected {"keys":[...]}`)
	}
	if set.Keys == nil {
		set.Keys = []json.RawMessage{file}
	}
	var keys []key
	for i, entry := range set.Keys {
		var purpose struct{ Use string }
		if json.Unmarshal(entry, &purpose) == nil && purpose.Use == "enc" {
			continue
		}
		k, err := parseJWK(entry)
		if err != nil {
			return nil, fmt.Errorf("JSON Web Key %d: %w", i+1, err)
		}
		keys = append(keys, k)
	}
	return keys, nil
}

func parseJWK(entry []byte) (key, error) {
	var jwk jose.JSONWebKey
	if err := jwk.UnmarshalJSON(entry); err != nil {
		return key{}, err
	}
	k, err := newKey(jwk.Key)
	k.id = jwk.KeyID
	if err != nil || jwk.Algorithm == "" {
		return k, err
	}
	algorithm := jose.SignatureAlgorithm(jwk.Algorithm)
	if !slices.Contains(k.algorithms, algorithm) {
		return key{}, fmt.Errorf("its alg is %q, but the key is for %v", algorithm, k.algorithms)
	}
	k.algorithms = []jose.SignatureAlgorithm{algorithm}
	return k, nil
}

func newKey(material any) (k key, err error) {
	k.verifying = material
	switch m := material.(type) {
	case []byte:
		k.signing = m
	case crypto.Signer:
		k.signing, k.verifying = m, m.Public()
	}
	k.algorithms, err = algorithmsOf(k.verifying)
	return k, err
}

func algorithmsOf(verifying any) ([]jose.SignatureAlgorithm, error) {
	switch k := verifying.(type) {
	case []byte:
		if len(k) < minSecretBytes {
			return nil, fmt.Errorf("it has %d bytes, and needs at least %d", len(k), minSecretBytes)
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
		return []jose.SignatureAlgorithm{jose.EdDSA}, nil
	}
	return nil, errors.New("the key is not RSA, Ed25519, or ECDSA on P-256, P-384 or P-521")
}
