package token_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

const secret, otherSecret = "0123456789abcdef0123456789abcdef", "fedcba9876543210fedcba9876543210"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func publicPEM(k crypto.Signer) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(k.Public()))}))
}

func privatePEM(k crypto.Signer) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(k))}))
}

func jwks(keys ...jose.JSONWebKey) string {
	return string(must(json.Marshal(jose.JSONWebKeySet{Keys: keys})))
}

func verifier(t testing.TB, keyFile string) *token.Verifier {
	t.Helper()
	v := new(token.Verifier)
	if err := v.Load([]byte(keyFile)); err != nil {
		t.Fatal(err)
	}
	return v
}

// sign uses another library than the verifier does, as a backend would.
func sign(method jwt.SigningMethod, key any, claims jwt.MapClaims) string {
	return must(jwt.NewWithClaims(method, claims).SignedString(key))
}

func inAnHour() int64 { return time.Now().Add(time.Hour).Unix() }

func TestEachKindOfKey(t *testing.T) {
	t.Parallel()
	rsaKey, ecKey := must(rsa.GenerateKey(rand.Reader, 2048)), must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))
	edKey := ed25519.NewKeyFromSeed([]byte(secret))
	for name, test := range map[string]struct {
		relayFile, minterFile string
		method                jwt.SigningMethod
		key                   any
	}{
		"secret":        {"\uFEFF " + secret + "\r\n", secret, jwt.SigningMethodHS256, []byte(secret)},
		"second secret": {otherSecret + "\n" + secret, secret, jwt.SigningMethodHS256, []byte(secret)},
		"long secret":   {secret + secret, secret + secret, jwt.SigningMethodHS512, []byte(secret + secret)},
		"RSA":           {publicPEM(rsaKey), privatePEM(rsaKey), jwt.SigningMethodPS256, rsaKey},
		"ECDSA":         {"# ours\n" + publicPEM(edKey) + publicPEM(ecKey), privatePEM(ecKey), jwt.SigningMethodES384, ecKey},
		"Ed25519":       {strings.ReplaceAll(publicPEM(edKey), "\n", "\r\n"), privatePEM(edKey), jwt.SigningMethodEdDSA, edKey},
		"JWKS": {
			jwks(jose.JSONWebKey{Key: rsaKey.Public(), Use: "enc", Algorithm: "RSA-OAEP"}, jose.JSONWebKey{Key: ecKey.Public(), KeyID: "a"}),
			jwks(jose.JSONWebKey{Key: ecKey, KeyID: "a"}), jwt.SigningMethodES384, ecKey,
		},
	} {
		t.Run(name, func(t *testing.T) {
			want := channel.Grant{Name: "Ann", Channels: []string{"lobby", "match-*"}, Expires: time.Unix(inAnHour(), 0)}
			want.Holder.Claims = fmt.Sprintf(`{"channels":["lobby","match-*"],"exp":%d,"name":"Ann"}`, want.Expires.Unix())
			for _, signed := range []string{
				must(token.Mint([]byte(test.minterFile), want)),
				sign(test.method, test.key, jwt.MapClaims{"exp": want.Expires.Unix(), "name": "Ann", "channels": want.Channels}),
			} {
				got, err := verifier(t, test.relayFile).Verify(signed + "\n")
				if diff := cmp.Diff(&want, got); err != nil || diff != "" {
					t.Errorf("error %v, difference:\n%s", err, diff)
				}
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	hs256 := func(claims jwt.MapClaims) string { return sign(jwt.SigningMethodHS256, []byte(secret), claims) }
	good, edKey := jwt.MapClaims{"exp": inAnHour()}, ed25519.NewKeyFromSeed([]byte(secret))
	pinned := jwks(jose.JSONWebKey{Key: []byte(secret + secret), Algorithm: "HS512"})
	for name, test := range map[string]struct {
		keyFile, token string
		code           reason.Code
		text           string
	}{
		"empty":                {secret, " ", reason.TokenMissing, "empty"},
		"not a JWT":            {secret, "let me in", reason.TokenInvalid, "not a JWT"},
		"huge":                 {secret, strings.Repeat("a", 1<<20), reason.TokenInvalid, "limit"},
		"unsigned":             {secret, sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, good), reason.TokenInvalid, "not signed"},
		"another secret":       {otherSecret, hs256(good), reason.TokenInvalid, "signature"},
		"public key as secret": {publicPEM(edKey), sign(jwt.SigningMethodHS256, []byte(publicPEM(edKey)), good), reason.TokenInvalid, "use EdDSA"},
		"not the key's alg":    {pinned, sign(jwt.SigningMethodHS256, []byte(secret+secret), good), reason.TokenInvalid, "use HS512"},
		"expired":              {secret, hs256(jwt.MapClaims{"exp": time.Now().Unix() - 1}), reason.TokenExpired, "expired"},
		"no exp":               {secret, hs256(jwt.MapClaims{"EXP": inAnHour()}), reason.TokenInvalid, "no exp"},
		"null exp":             {secret, hs256(jwt.MapClaims{"exp": nil}), reason.TokenInvalid, "no exp"},
		"exp in words":         {secret, hs256(jwt.MapClaims{"exp": "never"}), reason.TokenInvalid, "exp claim is not a number"},
		"early":                {secret, hs256(jwt.MapClaims{"exp": inAnHour() + 9, "nbf": inAnHour()}), reason.TokenInvalid, "not valid yet"},
		"channels as a string": {secret, hs256(jwt.MapClaims{"exp": inAnHour(), "channels": "a"}), reason.TokenInvalid, "list of strings"},
	} {
		grant, err := verifier(t, test.keyFile).Verify(test.token)
		if grant != nil || reason.Of(err, "").Code != test.code || !strings.Contains(err.Error(), test.text) {
			t.Errorf("%s: got %v, %#v; want %s with %q", name, grant, err, test.code, test.text)
		}
	}
}

func TestBadKeyFileLeavesTheLastGoodKeys(t *testing.T) {
	t.Parallel()
	public := publicPEM(ed25519.NewKeyFromSeed([]byte(secret)))
	v := verifier(t, secret)
	for _, test := range []struct{ file, want string }{
		{"\n", "no key"},
		{"hunter2", "needs at least 32"},
		{strings.Repeat(secret+"\n", 33), "limit is 32"},
		{public[:70], "cut short"},
		{public + public[:70], "cut short"},
		{strings.ReplaceAll(public, "PUBLIC", "OPENSSH PRIVATE"), "OpenSSH's format"},
		{"\xff\x00" + secret, "not UTF-8"},
		{"<html><head><title>502 Bad Gateway</title></head></html>", "web page"},
		{secret + secret + "\nAAAAAAAAAAAAAAAAAAAAAA==\n", "put both on one line"},
		{"ssh-ed25519 " + secret, "anyone could sign"},
		{`{"keys":[{"kty":"oct","k":"` + secret, "cut short at byte"},
		{`{"error":"too many requests"}`, "not a JSON Web Key Set"},
		{`{"issuer":"https://id.example","jwks_uri":"https://id.example/keys"}`, "jwks_uri"},
		{publicPEM(must(rsa.GenerateKey(rand.Reader, 1024))), "1024 bits"},
		{publicPEM(must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader))), "P-256"},
	} {
		if err := v.Load([]byte(test.file)); err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%q: got %v, want an error with %q", test.file, err, test.want)
		}
	}
	if _, err := v.Verify(sign(jwt.SigningMethodHS256, []byte(secret), jwt.MapClaims{"exp": inAnHour()})); err != nil {
		t.Error(err)
	}
	if _, err := token.Mint([]byte(public), channel.Grant{}); err == nil || !strings.Contains(err.Error(), "private key") {
		t.Errorf("minting with a public key: %v", err)
	}
	if _, err := token.Mint([]byte(secret), channel.Grant{}); err == nil || !strings.Contains(err.Error(), "no Expires") {
		t.Errorf("minting without an end: %v", err)
	}
}

func FuzzVerify(f *testing.F) {
	f.Add(sign(jwt.SigningMethodHS256, []byte(otherSecret), jwt.MapClaims{"exp": inAnHour()}))
	f.Add("e30.e30.")
	v := verifier(f, secret)
	f.Fuzz(func(t *testing.T, text string) {
		if grant, err := v.Verify(text); grant != nil || reason.Of(err, "").IsZero() {
			t.Errorf("got %v, %v; want a refusal with a code", grant, err)
		}
	})
}
