package keyfile

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

const encryptedKeyType = "ENCRYPTED PRIVATE KEY"

// ErrNotAKey is the error for a block that tools write beside keys, such as
// parameters or a signing request.
var ErrNotAKey = errors.New("it is not a key or a certificate")

// ParseBlock returns a public key, a private key or an [x509.Certificate].
func ParseBlock(block *pem.Block) (any, error) {
	switch {
	case block.Type == encryptedKeyType:
		return nil, errors.New("the private key is encrypted; remove its passphrase with `openssl pkey`")
	case block.Type == "OPENSSH PRIVATE KEY":
		return nil, errors.New("the key is in OpenSSH's format; make one with `openssl genpkey`, or `ssh-keygen -m PKCS8`")
	case block.Type == "PKCS7":
		return nil, errors.New("the certificates are in PKCS #7; convert them with `openssl pkcs7 -print_certs`")
	case strings.HasSuffix(block.Type, "PRIVATE KEY"):
		return parsePrivateKey(block.Bytes)
	case strings.HasSuffix(block.Type, "PUBLIC KEY"):
		return parsePublicKey(block.Bytes)
	case strings.HasSuffix(block.Type, "CERTIFICATE"):
		// OpenSSL's TRUSTED CERTIFICATE has settings of its own after the certificate.
		var first asn1.RawValue
		if _, err := asn1.Unmarshal(block.Bytes, &first); err != nil {
			return nil, errors.New("the certificate is damaged")
		}
		return x509.ParseCertificate(first.FullBytes)
	}
	return nil, ErrNotAKey
}

// explainUnusableKey looks for the identifiers of kinds that OpenSSL makes and Go
// cannot use. The errors of x509 do not tell those from damage.
func explainUnusableKey(der []byte) error {
	const usable = "RSA, Ed25519, or ECDSA on P-256, P-384 or P-521"
	for name, id := range map[string]asn1.ObjectIdentifier{
		"secp256k1": {1, 3, 132, 0, 10},
		"Ed448":     {1, 3, 101, 113},
		"RSA-PSS":   {1, 2, 840, 113549, 1, 1, 10},
	} {
		if containsIdentifier(der, id) {
			return fmt.Errorf("the key is %s, not %s", name, usable)
		}
	}
	return errors.New("the key is damaged, or is not " + usable)
}

func containsIdentifier(der []byte, id asn1.ObjectIdentifier) bool {
	encoded, err := asn1.Marshal(id)
	return err == nil && bytes.Contains(der, encoded)
}

// parsePrivateKey tries each encoding, because people relabel blocks by hand.
func parsePrivateKey(der []byte) (any, error) {
	if key, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key, nil
	}
	return nil, explainUnusableKey(der)
}

func parsePublicKey(der []byte) (any, error) {
	if key, err := x509.ParsePKIXPublicKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParsePKCS1PublicKey(der); err == nil {
		return key, nil
	}
	return nil, explainUnusableKey(der)
}
