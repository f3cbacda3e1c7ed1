package token

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// NoNameClaim is the [Verifier.NameClaim] with which no token fixes a name.
const NoNameClaim = "-"

const (
	// clockSkew is how far ahead of the relay's clock the minter's may be.
	clockSkew = time.Minute
	// maxSubjectBytes is OpenID Connect's limit.
	maxSubjectBytes = 255
	// maxClaimsBytes keeps events small, because each message to the server repeats its sender's claims.
	maxClaimsBytes = 2 << 10
)

type claims struct {
	expires, notBefore *jwt.NumericDate
	channels           []string
	name               string
	// all has every claim as JSON. The issuer and the audience matter only if the verifier asks for one.
	all map[string]json.RawMessage
}

func (v *Verifier) grantOf(payload []byte, now time.Time) (*channel.Grant, error) {
	c, err := parseClaims(payload, cmp.Or(v.NameClaim, "name"))
	switch {
	case err != nil:
		return nil, err
	case c.expires == nil:
		return nil, reason.TokenInvalid.Because("the token has no exp claim")
	case !now.Before(c.expires.Time()):
		return nil, reason.TokenExpired.Because("the token has expired")
	case c.notBefore != nil && now.Add(clockSkew).Before(c.notBefore.Time()):
		return nil, reason.TokenInvalid.Because("the token is not valid yet")
	case v.Issuer != "" && !c.isFrom(v.Issuer):
		return nil, reason.TokenInvalid.Because("the token's iss claim is not this server's issuer")
	case v.Audience != "" && !c.isFor(v.Audience):
		return nil, reason.TokenInvalid.Because("the token's aud claim does not name this server's audience")
	}
	holder := channel.Holder{Subject: subjectOf(c.all["sub"])}
	holder.Claims, holder.ClaimsTruncated = boundedObject(c.all)
	return &channel.Grant{Name: c.name, Channels: c.channels, Expires: c.expires.Time(), Holder: holder}, nil
}

func (c claims) isFrom(issuer string) bool {
	var claimed string
	return json.Unmarshal(c.all["iss"], &claimed) == nil && claimed == issuer
}

func (c claims) isFor(audience string) bool {
	var audiences jwt.Audience
	return json.Unmarshal(c.all["aud"], &audiences) == nil && audiences.Contains(audience)
}

// parseClaims matches names exactly, which decoding into a struct would not:
// an issuer may let its users set a claim called "Channels".
func parseClaims(payload []byte, nameClaim string) (claims, error) {
	var c claims
	if json.Unmarshal(payload, &c.all) != nil {
		return c, reason.TokenInvalid.Because("the token's claims are not a JSON object")
	}
	for _, claim := range []struct {
		name, want string
		into       any
	}{
		{"exp", "a number", &c.expires},
		{"nbf", "a number", &c.notBefore},
		{"channels", "a list of strings", &c.channels},
		{nameClaim, "a string", &c.name},
	} {
		value, ok := c.all[claim.name]
		if ok && claim.name != NoNameClaim && json.Unmarshal(value, claim.into) != nil {
			return c, reason.TokenInvalid.Because("the token's %s claim is not %s", claim.name, claim.want)
		}
	}
	return c, nil
}

// subjectOf also takes a number, which many minters write for a user's id.
// Any other claim gives no subject. It is not refused, because earlier releases took such tokens.
func subjectOf(claim json.RawMessage) string {
	var subject string
	var number json.Number
	if json.Unmarshal(claim, &subject) != nil && json.Unmarshal(claim, &number) == nil {
		subject = number.String()
	}
	if !isSubject(subject) {
		return ""
	}
	return subject
}

// isSubject rules out U+FFFD too: decoding puts it for whatever is not Unicode, so two subjects could become one.
func isSubject(text string) bool {
	return len(text) <= maxSubjectBytes && !strings.ContainsRune(text, utf8.RuneError)
}

// boundedObject returns as many of the smallest claims as fit in maxClaimsBytes. Numbers keep their digits.
func boundedObject(all map[string]json.RawMessage) (object string, truncated bool) {
	var members [][]byte
	for _, name := range slices.Sorted(maps.Keys(all)) {
		alone, _ := json.Marshal(map[string]json.RawMessage{name: all[name]}) // it was decoded from JSON
		members = append(members, bytes.ToValidUTF8(alone[1:len(alone)-1], []byte(string(utf8.RuneError))))
	}
	slices.SortStableFunc(members, func(a, b []byte) int { return cmp.Compare(len(a), len(b)) })
	size := len("{")
	for i, member := range members {
		size += len(member) + 1 // with a comma, or the closing brace
		if size > maxClaimsBytes {
			members, truncated = members[:i], true
			break
		}
	}
	slices.SortFunc(members, bytes.Compare)
	return "{" + string(bytes.Join(members, []byte(","))) + "}", truncated
}
