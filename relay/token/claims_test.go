package token_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

const farExpiry = `"exp":4102444800`

// withClaims signs members of a JSON object exactly as they are written, after an exp.
func withClaims(members string) string {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.HS256, Key: []byte(secret)}, nil))
	return must(must(signer.Sign([]byte("{" + farExpiry + "," + members + "}"))).CompactSerialize())
}

func TestSubjects(t *testing.T) {
	longest := strings.Repeat("u", 255)
	for claim, want := range map[string]string{
		`"auth0|42"`: "auth0|42", `76561197960287931`: "76561197960287931", `"` + longest + `"`: longest,
		`"` + longest + `u"`: "", `null`: "", `true`: "", `{"id":1}`: "", `"a\ud800"`: "", "\"a\xff\"": "",
	} {
		grant, err := verifier(t, secret).Verify(withClaims(`"sub":` + claim))
		if err != nil || grant.Holder.Subject != want {
			t.Errorf("the claim %.20q gives %+v, %v; want the subject %.20q", claim, grant, err, want)
		}
	}
}

func TestClaimsPassOnWithinTheirLimit(t *testing.T) {
	fitting := `"pad":"` + strings.Repeat("x", 2048-len(`{`+farExpiry+`,"pad":""}`))
	for _, test := range []struct {
		members, want string
		truncated     bool
	}{
		{`"id": 18446744073709551617, "x": [1e400, 0.10]`, `"id":18446744073709551617,"x":[1e400,0.10]`, false},
		{`"role":"admin","role":"guest"`, `"role":"guest"`, false},
		{"\"x\":\"caf\xe9\"", "\"x\":\"caf\uFFFD\"", false},
		{fitting + `"`, fitting + `"`, false},
		{fitting + `x","role":"guest"`, `"role":"guest"`, true},
		{`"role":"guest","x":"` + strings.Repeat("<", 400) + `"`, `"role":"guest"`, true}, // which JSON escapes
	} {
		holder := must(verifier(t, secret).Verify(withClaims(test.members))).Holder
		if want := "{" + farExpiry + "," + test.want + "}"; holder.Claims != want || holder.ClaimsTruncated != test.truncated {
			t.Errorf("%.60s gives %+v; want %s", test.members, holder, want)
		}
	}
}

func TestManySmallClaimsAreBounded(t *testing.T) {
	var members []string
	for i := range 1000 {
		members = append(members, fmt.Sprintf(`"%d":1`, i))
	}
	holder := must(verifier(t, secret).Verify(withClaims(strings.Join(members, ",") + `,"sub":"ann"`))).Holder
	if len(holder.Claims) > 2048 || !json.Valid([]byte(holder.Claims)) || !holder.ClaimsTruncated || holder.Subject != "ann" {
		t.Errorf("the holder is %+v", holder)
	}
}

func TestIssuer(t *testing.T) {
	v := verifier(t, secret)
	v.Issuer = "https://id.test/"
	for members, accepted := range map[string]bool{
		`"iss":"https://id.test/"`: true, `"iss":"https://id.test"`: false, `"ISS":"https://id.test/"`: false, `"iss":["https://id.test/"]`: false,
	} {
		_, err := v.Verify(withClaims(members))
		if accepted != (err == nil) || !accepted && !strings.Contains(reason.Of(err, "").Text, "iss claim") {
			t.Errorf("%s gives %v", members, err)
		}
	}
}

func TestNameClaim(t *testing.T) {
	signed := withClaims(`"name":"Ann Smith","preferred_username":"ann","-":"dash"`)
	for claim, want := range map[string]string{"": "Ann Smith", "preferred_username": "ann", "absent": "", token.NoNameClaim: ""} {
		v := verifier(t, secret)
		v.NameClaim = claim
		if got := must(v.Verify(signed)).Name; got != want {
			t.Errorf("the claim %q fixes the name %q; want %q", claim, got, want)
		}
	}
}

func TestMintingForAHolder(t *testing.T) {
	grant := channel.Grant{Channels: []string{"a"}, Expires: time.Unix(4102444800, 0)}
	grant.Holder = channel.Holder{Subject: "ann", Claims: `{"id":18446744073709551617,"sub":"eve","exp":1}`}
	got := must(verifier(t, secret).Verify(must(token.Mint([]byte(secret), grant)))).Holder
	if want := `{"channels":["a"],` + farExpiry + `,"id":18446744073709551617,"sub":"ann"}`; got.Subject != "ann" || got.Claims != want {
		t.Errorf("the holder is %+v; want the claims %s", got, want)
	}
	for want, holder := range map[string]channel.Holder{"not a JSON object": {Claims: "[]"}, "at most 255": {Subject: strings.Repeat("u", 256)}} {
		grant.Holder = holder
		if _, err := token.Mint([]byte(secret), grant); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want an error with %q", err, want)
		}
	}
}
