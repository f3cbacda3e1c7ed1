package channel

import (
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Grant is what a verified token allows its holder.
type Grant struct {
	// Name, if set, fixes the holder's name.
	Name string
	// Channels are the names that the holder may join. A final * matches any rest.
	Channels []string
	Expires  time.Time
	Holder   Holder `cbor:",omitzero"`
}

// A Holder is who a verified token says that its holder is.
type Holder struct {
	// Subject is the sub claim, or empty.
	Subject string `cbor:",omitempty"`
	// Claims is a JSON object of the token's claims.
	Claims string `cbor:",omitempty"`
	// ClaimsTruncated says that the largest claims were left out, to keep within a limit.
	ClaimsTruncated bool `cbor:",omitempty"`
}

// CheckExpiry returns a refusal if the grant has expired, or the zero Reason.
func (g *Grant) CheckExpiry(now time.Time) reason.Reason {
	if now.Before(g.Expires) {
		return reason.Reason{}
	}
	return reason.TokenExpired.Because("the token has expired")
}

// Check returns why the grant does not admit its holder to the channel with
// the given folded name, or the zero Reason.
func (g *Grant) Check(key string, now time.Time) reason.Reason {
	if refusal := g.CheckExpiry(now); !refusal.IsZero() {
		return refusal
	}
	for _, pattern := range g.Channels {
		// Cut before folding: other characters fold to an asterisk.
		stem, wild := strings.CutSuffix(pattern, "*")
		stem = Fold(stem)
		if key == stem || wild && strings.HasPrefix(key, stem) {
			return reason.Reason{}
		}
	}
	return reason.TokenWrongChannel.Because("the token is not for this channel")
}
