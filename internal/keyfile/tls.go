package keyfile

import (
	"cmp"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
)

// KeyPair returns a certificate chain with its key. Both may be in one file. The
// certificate that matches the key is put first, wherever the file has it.
func KeyPair(certFile, keyFile []byte) (tls.Certificate, error) {
	pair, err := matchKeyPair(certFile, keyFile)
	if err == nil {
		return pair, nil
	}
	// crypto/tls passes over damaged blocks, and files that it takes must keep working.
	if pair, err := tls.X509KeyPair(certFile, keyFile); err == nil {
		return pair, nil
	}
	return tls.Certificate{}, err
}

func matchKeyPair(certFile, keyFile []byte) (tls.Certificate, error) {
	certificates, err := parseAll[*x509.Certificate](certFile, "certificate")
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("certificate file: %w", err)
	}
	keys, err := parseAll[crypto.Signer](keyFile, "private key")
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("key file: %w", err)
	}
	for _, key := range keys {
		public := key.Public().(interface{ Equal(crypto.PublicKey) bool }) // true of all that x509 parses
		for _, leaf := range certificates {
			if public.Equal(leaf.PublicKey) {
				return tls.Certificate{Certificate: chainFrom(leaf, certificates), PrivateKey: key, Leaf: leaf}, nil
			}
		}
	}
	return tls.Certificate{}, errors.New("the private key matches no certificate in the certificate file")
}

func chainFrom(leaf *x509.Certificate, all []*x509.Certificate) [][]byte {
	chain := [][]byte{leaf.Raw}
	for _, certificate := range all {
		if !certificate.Equal(leaf) {
			chain = append(chain, certificate.Raw)
		}
	}
	return chain
}

// CertPool returns the certificates of a file, as authorities to trust.
func CertPool(file []byte) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	certificates, err := parseAll[*x509.Certificate](file, "certificate")
	for _, certificate := range certificates {
		pool.AddCert(certificate)
	}
	// A system's bundle may have a certificate that Go cannot parse, beside the one that is needed.
	if err != nil && !pool.AppendCertsFromPEM(Text(file)) {
		return nil, err
	}
	return pool, nil
}

// parseAll returns the file's blocks of one kind. It fails if there is none.
func parseAll[Kind any](file []byte, kindName string) ([]Kind, error) {
	blocks, err := Blocks(file)
	if err != nil {
		return nil, err
	}
	var found []Kind
	var failure error
	for _, block := range blocks {
		parsed, err := ParseBlock(block)
		if err != nil && strings.HasSuffix(block.Type, strings.ToUpper(kindName)) {
			return nil, err // passing over a certificate would serve a broken chain
		}
		if wanted, ok := parsed.(Kind); ok && err == nil {
			found = append(found, wanted)
		} else if !errors.Is(err, ErrNotAKey) {
			failure = cmp.Or(failure, err)
		}
	}
	switch {
	case len(found) > 0:
		return found, nil
	case failure != nil:
		return nil, failure
	case len(blocks) == 0:
		return nil, errors.New("all PEM blocks are commented out")
	}
	return nil, fmt.Errorf("it has no %s; its first block is %s", kindName, blocks[0].Type)
}
