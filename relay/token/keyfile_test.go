package token_test

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"github.com/bobbin-relay/bobbin/internal/testutil/filetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/token"
)

func edKeyOf(seed string) ed25519.PrivateKey { return ed25519.NewKeyFromSeed([]byte(seed)) }

func jwk(k jose.JSONWebKey) string { return string(must(json.Marshal(k))) }

func jwksOf(entries ...string) string { return `{"keys":[` + strings.Join(entries, ",") + "]}" }

func certificatePEM(k crypto.Signer) string {
	template := new(x509.Certificate)
	der := must(x509.CreateCertificate(rand.Reader, template, template, k.Public(), k))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
}

func signWithHeader(method jwt.SigningMethod, key any, name, value string) string {
	unsigned := jwt.NewWithClaims(method, jwt.MapClaims{"exp": inAnHour()})
	unsigned.Header[name] = value
	return must(unsigned.SignedString(key))
}

func accepts(v *token.Verifier, signed string) bool {
	_, err := v.Verify(signed)
	return err == nil
}

func TestEachFormLoadsInEachEncoding(t *testing.T) {
	t.Parallel()
	key := edKeyOf(secret)
	public := publicPEM(key)
	claims := jwt.MapClaims{"exp": inAnHour()}
	byKey, bySecret := sign(jwt.SigningMethodEdDSA, key, claims), sign(jwt.SigningMethodHS256, []byte(secret), claims)
	entry := jwk(jose.JSONWebKey{Key: key.Public()})
	x := base64.StdEncoding.EncodeToString(key.Public().(ed25519.PublicKey))
	const ed448 = "-----BEGIN PUBLIC KEY-----\nMEMwBQYDK2VxAzoA\n-----END PUBLIC KEY-----\n"
	for form, test := range map[string]struct{ file, signed string }{
		"secrets":                 {otherSecret + "\n" + secret + "\n", bySecret},
		"a secret with a brace":   {"{" + secret + "\n" + secret + "\n", bySecret},
		"PEM":                     {public, byKey},
		"PEM beside other blocks": {ed448 + strings.ReplaceAll(ed448, "PUBLIC KEY", "DH PARAMETERS") + public, byKey},
		"PEM as a JSON string":    {string(must(json.Marshal(public))), byKey},
		"PEM without its frame":   {strings.Split(public, "\n")[1] + "\n", byKey},
		"PEM in base64":           {base64.StdEncoding.EncodeToString([]byte(public)) + "\n", byKey},
		"JWKS":                    {jwksOf("\n" + entry + "\n"), byKey},
		"a list of JWKs":          {"[" + entry + "]\n", byKey},
		"a careless JWK":          {`{"kty":"OKP","crv":"Ed25519","x":"` + x + `","x5t":"AB:CD","x5c":[""]}`, byKey},
		"a map of certificates":   {string(must(json.MarshalIndent(map[string]string{"a": certificatePEM(key)}, "", "  "))), byKey},
	} {
		for encoding, file := range filetest.Encodings(test.file) {
			v := new(token.Verifier)
			if err := v.Load(file); err != nil || !accepts(v, test.signed) {
				t.Errorf("%s, %s: the token is refused; Load gives %v", form, encoding, err)
			}
			// A public key that is taken for a secret would let anyone sign.
			forged := sign(jwt.SigningMethodHS256, []byte(strings.TrimSpace(test.file)), claims)
			if accepts(v, forged) {
				t.Errorf("%s, %s: the file's text signs tokens", form, encoding)
			}
		}
	}
}

func TestTheBase64OfAPrivateKeyStaysASharedSecret(t *testing.T) {
	t.Parallel()
	line := strings.Split(privatePEM(edKeyOf(secret)), "\n")[1]
	if !accepts(verifier(t, line), sign(jwt.SigningMethodHS256, []byte(line), jwt.MapClaims{"exp": inAnHour()})) {
		t.Error("the token is refused")
	}
}

func TestAKeyThatCannotBeUsedCostsOnlyItself(t *testing.T) {
	t.Parallel()
	removed, kept := edKeyOf(secret), edKeyOf(otherSecret)
	claims := jwt.MapClaims{"exp": inAnHour()}
	oldSet := jwks(jose.JSONWebKey{Key: removed.Public()})
	removedForEncryption := strings.Replace(jwk(jose.JSONWebKey{Key: removed.Public()}), "{", `{"key_ops":["encrypt"],`, 1)
	for unusable, cause := range map[string]string{
		`{"kty":"EC","crv":"secp256k1","x":"AA","y":"AA"}`:            `"secp256k1"`,
		`{"kty":"OKP","crv":"Ed448","x":"AA"}`:                        `"Ed448"`,
		`{"kty":"OKP","crv":"X25519","x":"AA"}`:                       `"X25519"`,
		`{"kty":"RSA","alg":"RSA-OAEP-256","n":"AA","e":"AQAB"}`:      "encryption",
		removedForEncryption:                                          "encryption",
		`{"kty":"RSA"}`:                                               "missing n/e",
		`{"kty":"new"}`:                                               "unsupported key type",
		`"text"`:                                                      "not a JSON object",
		jwk(jose.JSONWebKey{Key: []byte(secret), Algorithm: "RS256"}): "its alg",
		jwk(jose.JSONWebKey{Key: must(rsa.GenerateKey(rand.Reader, 1024)).Public()}): "1024 bits",
	} {
		v := verifier(t, oldSet)
		err := v.Load([]byte(jwksOf(unusable, jwk(jose.JSONWebKey{Key: kept.Public()}))))
		if err != nil || accepts(v, sign(jwt.SigningMethodEdDSA, removed, claims)) || !accepts(v, sign(jwt.SigningMethodEdDSA, kept, claims)) {
			t.Errorf("%s: the new set is not in force; Load gives %v", unusable, err)
		}
		if warnings := fmt.Sprint(v.Warnings()); cause != "encryption" && !strings.Contains(warnings, cause) {
			t.Errorf("%s: the warnings are %s, want %s", unusable, warnings, cause)
		}
		err = v.Load([]byte(jwksOf(unusable)))
		if !errors.Is(err, token.ErrNoUsableKey) || !strings.Contains(err.Error(), cause) || accepts(v, sign(jwt.SigningMethodEdDSA, kept, claims)) {
			t.Errorf("%s alone: Load gives %v, want %s and no key in force", unusable, err, cause)
		}
	}
}

func TestBothNamesOfEd25519(t *testing.T) {
	t.Parallel()
	key := edKeyOf(secret)
	files := []string{
		publicPEM(key),
		jwks(jose.JSONWebKey{Key: key.Public(), Algorithm: "EdDSA"}),
		jwks(jose.JSONWebKey{Key: key.Public(), Algorithm: "Ed25519"}),
	}
	for _, file := range files {
		v := verifier(t, file)
		for _, name := range []string{"EdDSA", "Ed25519"} {
			if !accepts(v, signWithHeader(jwt.SigningMethodEdDSA, key, "alg", name)) {
				t.Errorf("%s refuses %s", file, name)
			}
			if accepts(v, signWithHeader(jwt.SigningMethodEdDSA, edKeyOf(otherSecret), "alg", name)) {
				t.Errorf("%s accepts %s from another key", file, name)
			}
		}
	}
}

func TestFirebasesMapOfCertificates(t *testing.T) {
	t.Parallel()
	key := must(rsa.GenerateKey(rand.Reader, 2048))
	file := must(json.Marshal(map[string]string{"one": certificatePEM(key), "two": certificatePEM(edKeyOf(secret))}))
	v := verifier(t, string(file))
	for id, want := range map[string]bool{"one": true, "two": false} {
		if got := accepts(v, signWithHeader(jwt.SigningMethodRS256, key, "kid", id)); got != want {
			t.Errorf("kid %s: accepted is %t", id, got)
		}
	}
	if warnings := fmt.Sprint(v.Warnings()); !strings.Contains(warnings, "--token-audience") {
		t.Errorf("the warnings are %s", warnings)
	}
}

func TestAnAudienceKeepsOutOtherProjects(t *testing.T) {
	t.Parallel()
	anyAudience, ours := verifier(t, secret), verifier(t, secret)
	ours.Audience = "our-game"
	for _, test := range []struct {
		claim any
		want  bool
	}{{"our-game", true}, {[]string{"other", "our-game"}, true}, {"other", false}, {nil, false}, {7, false}} {
		signed := sign(jwt.SigningMethodHS256, []byte(secret), jwt.MapClaims{"exp": inAnHour(), "aud": test.claim})
		if accepts(ours, signed) != test.want || !accepts(anyAudience, signed) {
			t.Errorf("aud %v: accepted is %t with an audience, and %t without", test.claim, accepts(ours, signed), accepts(anyAudience, signed))
		}
	}
	grant := channel.Grant{Expires: time.Unix(inAnHour(), 0)}
	if !accepts(ours, must(token.MintFor("our-game", []byte(secret), grant))) || accepts(ours, must(token.Mint([]byte(secret), grant))) {
		t.Error("a minted token has the wrong audience")
	}
}
