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
}

// Check returns why the grant does not admit its holder to the channel with
// the given folded name, or the zero Reason.
func (g *Grant) Check(key string, now time.Time) reason.Reason {
	if !now.Before(g.Expires) {
		return reason.TokenExpired.Because("the token has expired")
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
