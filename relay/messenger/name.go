package messenger

import (
	"strings"
	"unicode"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/peername"
)

// maxNameBytes keeps the list of clients small, since every listener gets it whenever anyone asks.
const maxNameBytes = 1024

// nameRequest turns any Messenger name into a valid peer name. Messenger allows empty,
// repeated and unprintable ones. Messenger clients see the original, which the label keeps.
func nameRequest(asSent string) relay.NameRequest {
	name := asSent
	if !peername.Check(name).IsZero() {
		name = channel.Truncate(strings.Map(printable, channel.UTF8(name)), channel.MaxNameBytes)
	}
	if !peername.Check(name).IsZero() {
		name = "unnamed"
	}
	return relay.NameRequest{Name: name, Label: asSent, AnyName: true}
}

func printable(r rune) rune {
	if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
		return unicode.ReplacementChar
	}
	return r
}

func nameAsSent(m *channel.Member) string {
	if m.Protocol == channel.Messenger {
		return m.Label
	}
	return channel.UTF8(m.Name)
}
