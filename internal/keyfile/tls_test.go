package keyfile_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/asn1"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
	"github.com/bobbin-relay/bobbin/internal/testutil/filetest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func block(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}

type identity struct {
	certDER, keyDER []byte
	cert, key       string
}

func newIdentity() identity {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := new(x509.Certificate)
	certDER := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	keyDER := must(x509.MarshalECPrivateKey(key))
	return identity{certDER: certDER, keyDER: keyDER, cert: block("CERTIFICATE", certDER), key: block("EC PRIVATE KEY", keyDER)}
}

func TestAKeyPairLoadsAsToolsWriteIt(t *testing.T) {
	leaf, issuer := newIdentity(), newIdentity()
	chain := leaf.cert + issuer.cert
	bundle := leaf.key + chain
	files := filetest.Encodings(bundle)
	for name, file := range map[string]string{
		"carriage returns":         strings.ReplaceAll(bundle, "\n", "\r"),
		"indented as in YAML":      "  " + strings.ReplaceAll(bundle, "\n", "\n  "),
		"escaped line breaks":      strings.ReplaceAll(bundle, "\n", `\n`),
		"echoed without quotes":    strings.ReplaceAll(bundle, "\n", " "),
		"joined without a break":   leaf.key + strings.TrimSpace(leaf.cert) + issuer.cert,
		"joined with their marks":  "\uFEFF" + leaf.key + "\uFEFF" + leaf.cert + "\uFEFF" + issuer.cert,
		"the issuer first":         issuer.cert + leaf.cert + leaf.key,
		"the leaf twice":           leaf.cert + bundle,
		"an old key first":         newIdentity().key + bundle,
		"parameters and text":      block("EC PARAMETERS", []byte{1}) + "Bag Attributes\n  name: Ren\xe9\n" + bundle + block("DH PARAMETERS", []byte{1}),
		"an old block commented":   "# " + strings.ReplaceAll(newIdentity().cert, "\n", "\n# ") + "\n" + bundle,
		"a trusted certificate":    leaf.key + leaf.cert + block("TRUSTED CERTIFICATE", []byte(string(issuer.certDER)+"\x30\x00")),
		"base64, as in a Secret":   base64.StdEncoding.EncodeToString([]byte(bundle)),
		"a damaged block, as ever": bundle + issuer.cert[:80],
	} {
		files[name] = []byte(file)
	}
	want := [][]byte{leaf.certDER, issuer.certDER}
	for name, file := range files {
		pair, err := keyfile.KeyPair(file, file)
		if err != nil || !cmp.Equal(pair.Certificate, want) || !pair.PrivateKey.(*ecdsa.PrivateKey).PublicKey.Equal(pair.Leaf.PublicKey) {
			t.Errorf("%s: got %d certificates, %v", name, len(pair.Certificate), err)
		}
		wantPool := x509.NewCertPool()
		wantPool.AppendCertsFromPEM([]byte(chain))
		if pool, err := keyfile.CertPool(file); err != nil || !pool.Equal(wantPool) {
			t.Errorf("%s: the pool differs; error %v", name, err)
		}
	}
	pair, err := keyfile.KeyPair([]byte(string(leaf.certDER)+string(issuer.certDER)), leaf.keyDER)
	if err != nil || !cmp.Equal(pair.Certificate, want) {
		t.Errorf("DER: got %d certificates, %v", len(pair.Certificate), err)
	}
}

func TestABadKeyPairNamesTheCause(t *testing.T) {
	id := newIdentity()
	oldStyleEncrypted := strings.Replace(block("RSA PRIVATE KEY", []byte{1}), "\n", "\nProc-Type: 4,ENCRYPTED\nDEK-Info: AES-128-CBC,00\n\n", 1)
	type contentInfo struct{ Type asn1.ObjectIdentifier }
	pkcs12 := must(asn1.Marshal(struct {
		Version int
		Content contentInfo
	}{3, contentInfo{asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}}}))
	for _, test := range []struct{ cert, key, want string }{
		{"", id.key, "certificate file: the file is empty"},
		{id.key, id.cert, "no certificate; its first block is EC PRIVATE KEY"},
		{block("CERTIFICATE REQUEST", []byte{1}), id.key, "its first block is CERTIFICATE REQUEST"},
		{id.cert[:100], id.key, "cut short"},
		{block("PKCS7", []byte{1}), id.key, "openssl pkcs7"},
		{string(must(asn1.Marshal(contentInfo{asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}}))), id.key, "openssl pkcs7"},
		{id.cert, block("PRIVATE KEY", must(asn1.Marshal(contentInfo{asn1.ObjectIdentifier{1, 3, 101, 113}}))), "the key is Ed448"},
		{string(pkcs12), id.key, "openssl pkcs12"},
		{"<!DOCTYPE html>", id.key, "web page"},
		{id.cert, id.cert, "key file: it has no private key"},
		{id.cert, newIdentity().key, "matches no certificate"},
		{id.cert, block("ENCRYPTED PRIVATE KEY", []byte{1}), "passphrase"},
		{id.cert, oldStyleEncrypted, "passphrase"},
		{id.cert, block("OPENSSH PRIVATE KEY", []byte{1}), "OpenSSH"},
	} {
		if _, err := keyfile.KeyPair([]byte(test.cert), []byte(test.key)); !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func FuzzKeyPair(f *testing.F) {
	id := newIdentity()
	f.Add([]byte(id.cert + id.key))
	f.Add(id.certDER)
	f.Fuzz(func(t *testing.T, file []byte) {
		if pair, err := keyfile.KeyPair(file, file); err == nil && (len(pair.Certificate) == 0 || pair.PrivateKey == nil) {
			t.Errorf("half a pair loads: %+v", pair)
		}
	})
}
