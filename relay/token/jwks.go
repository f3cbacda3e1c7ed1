package token

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

// errEncryptionKey needs no warning: providers publish such keys in the same set.
var errEncryptionKey = errors.New("the key is for encryption")

// addJSON takes a JWKS, a list of JWKs, one JWK, or a map from key ids to PEM.
func (s *keySet) addJSON(text []byte) error {
	var list []json.RawMessage
	if json.Unmarshal(text, &list) == nil {
		return s.addJWKs(list)
	}
	var object struct {
		Keys    []json.RawMessage
		Kty     string
		JWKSURI string `json:"jwks_uri"`
	}
	err := json.Unmarshal(text, &object)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		// The error's own text may quote a character of a secret.
		return fmt.Errorf("the key file's JSON is damaged or cut short at byte %d", syntax.Offset)
	}
	var certificates map[string]string
	switch {
	case object.Keys != nil:
		return s.addJWKs(object.Keys)
	case object.Kty != "":
		return s.addJWKs([]json.RawMessage{text})
	case object.JWKSURI != "":
		return errors.New("the key file is an OpenID configuration; the keys are at its jwks_uri")
	case json.Unmarshal(text, &certificates) == nil && isCertificateMap(certificates):
		return s.addCertificateMap(certificates)
	}
	return errors.New(`the key file is JSON, but not a JSON Web Key Set ({"keys":[...]}) or a map from key ids to certificates`)
}

func isCertificateMap(object map[string]string) bool {
	for _, value := range object {
		if !keyfile.IsPEM([]byte(value)) {
			return false
		}
	}
	return len(object) > 0
}

func (s *keySet) addCertificateMap(certificates map[string]string) error {
	s.certificateMap = true
	for _, id := range slices.Sorted(maps.Keys(certificates)) {
		k, err := parseFirstBlock(certificates[id])
		k.id = id
		s.add(fmt.Sprintf("certificate %.64q", id), k, err)
	}
	return s.requireKeys(ErrNoUsableKey)
}

// parseFirstBlock leaves out the rest of a chain, whose keys belong to the authorities.
func parseFirstBlock(text string) (key, error) {
	blocks, err := keyfile.Blocks([]byte(text))
	if err != nil {
		return key{}, err
	}
	if len(blocks) == 0 {
		return key{}, keyfile.ErrNotAKey
	}
	return parseBlock(blocks[0])
}

func (s *keySet) addJWKs(entries []json.RawMessage) error {
	for i, entry := range entries {
		k, err := parseJWK(entry)
		if !errors.Is(err, errEncryptionKey) || len(entries) == 1 {
			s.add(fmt.Sprintf("JSON Web Key %d", i+1), k, err)
		}
	}
	return s.requireKeys(ErrNoUsableKey)
}

func parseJWK(entry []byte) (key, error) {
	var members map[string]any
	if json.Unmarshal(entry, &members) != nil {
		return key{}, errors.New("it is not a JSON object")
	}
	if isForEncryption(members) {
		return key{}, errEncryptionKey
	}
	if curve, ok := members["crv"].(string); ok && !slices.Contains([]string{"P-256", "P-384", "P-521", "Ed25519"}, curve) {
		return key{}, fmt.Errorf("its curve is %.32q, not P-256, P-384, P-521 or Ed25519", curve)
	}
	var jwk jose.JSONWebKey
	if err := jwk.UnmarshalJSON(normalizeJWK(members)); err != nil {
		return key{}, err
	}
	k, err := newKey(jwk.Key)
	k.id = jwk.KeyID
	if err != nil || jwk.Algorithm == "" {
		return k, err
	}
	algorithm := jose.SignatureAlgorithm(jwk.Algorithm)
	if !slices.Contains(k.algorithms, algorithm) {
		return key{}, fmt.Errorf("its alg is %.32q, but the key is for %v", algorithm, k.algorithms)
	}
	if !slices.Contains(k.algorithms, algorithmEd25519) { // whose two names mean the same
		k.algorithms = []jose.SignatureAlgorithm{algorithm}
	}
	return k, nil
}

func isForEncryption(members map[string]any) bool {
	operations, _ := members["key_ops"].([]any)
	signs := slices.ContainsFunc(operations, func(op any) bool { return op == "sign" || op == "verify" })
	algorithm, _ := members["alg"].(string)
	return members["use"] == "enc" || len(operations) > 0 && !signs ||
		strings.HasPrefix(algorithm, "RSA-OAEP") || strings.HasPrefix(algorithm, "ECDH-ES")
}

// normalizeJWK mends what publishers get wrong and go-jose refuses: numbers in
// padded or standard base64, and faults in the certificate members, which the relay does not use.
func normalizeJWK(members map[string]any) []byte {
	members = maps.Clone(members)
	maps.DeleteFunc(members, func(name string, _ any) bool { return strings.HasPrefix(name, "x5") })
	toURLAlphabet := strings.NewReplacer("+", "-", "/", "_", "=", "")
	for _, name := range []string{"n", "e", "x", "y", "k", "d", "p", "q", "dp", "dq", "qi"} {
		if value, ok := members[name].(string); ok {
			members[name] = toURLAlphabet.Replace(value)
		}
	}
	normalized, _ := json.Marshal(members) // it was decoded from JSON
	return normalized
}
