// Package secret derives a cluster's gossip keys and link certificates from its
// shared secrets, so that nodes need no certificate authority.
package secret

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"slices"
)

// MinBytes is the length of the shortest secret.
const MinBytes = 32

// Keys are derived from a list of secrets. The first secret is in use, and all
// are accepted, which lets a cluster change its secret one node at a time.
type Keys struct {
	// Gossip holds an AES key per secret.
	Gossip [][]byte

	certificate tls.Certificate
	accepted    []ed25519.PublicKey
}

// Derive returns the keys of the named cluster. All releases must agree on them.
func Derive(clusterName string, secrets [][]byte) (*Keys, error) {
	if len(secrets) == 0 {
		return nil, errors.New("there is no cluster secret")
	}
	keys := new(Keys)
	for i, secret := range secrets {
		if len(secret) < MinBytes {
			return nil, fmt.Errorf("cluster secret %d has %d bytes; it needs at least %d", i+1, len(secret), MinBytes)
		}
		const gossipKeyBytes = 32
		material, err := hkdf.Key(sha256.New, secret, []byte(clusterName), "bobbin cluster keys", gossipKeyBytes+ed25519.SeedSize)
		if err != nil {
			return nil, err
		}
		private := ed25519.NewKeyFromSeed(material[gossipKeyBytes:])
		keys.Gossip = append(keys.Gossip, material[:gossipKeyBytes])
		keys.accepted = append(keys.accepted, private.Public().(ed25519.PublicKey))
		if i == 0 {
			keys.certificate, err = selfSigned(private)
			if err != nil {
				return nil, err
			}
		}
	}
	return keys, nil
}

func selfSigned(private ed25519.PrivateKey) (tls.Certificate, error) {
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, err
}

// TLS returns a configuration for either end of a link. It asks current for
// the keys at each handshake.
func TLS(current func() *Keys) *tls.Config {
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		ClientAuth:             tls.RequireAnyClientCert,
		SessionTicketsDisabled: true,
		// There is no chain or host name to verify: the handshake proves that
		// the other end holds its key, and VerifyConnection that the key is ours.
		InsecureSkipVerify:   true,
		VerifyConnection:     func(state tls.ConnectionState) error { return current().verify(state.PeerCertificates) },
		GetCertificate:       func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return &current().certificate, nil },
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &current().certificate, nil },
	}
}

func (k *Keys) verify(chain []*x509.Certificate) error {
	if len(chain) > 0 && slices.ContainsFunc(k.accepted, func(key ed25519.PublicKey) bool { return key.Equal(chain[0].PublicKey) }) {
		return nil
	}
	return errors.New("the other node has a different cluster secret or cluster name")
}
