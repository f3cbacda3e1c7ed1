// Package peername decides which peer names look alike, and which look like nothing.
//
// Channel names only fold, because they are typed and stored. A peer's name is
// read by other players, so two that they could not tell apart must not share a channel.
package peername

import (
	"strings"
	"unicode"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	zeroWidthJoiner = '\u200d'
	blankBraille    = '\u2800'
	blackFlag       = '\U0001f3f4'
)

// Check returns why name cannot name a peer, or the zero Reason.
func Check(name string) reason.Reason {
	if refusal := channel.CheckName(name); !refusal.IsZero() {
		return refusal
	}
	if strings.ContainsFunc(channel.UTF8(name), reordersText) {
		return reason.InvalidName.Because("the name contains a character that changes the direction of text")
	}
	if !strings.ContainsFunc(Key(name), isVisible) {
		return reason.InvalidName.Because("the name has no visible character")
	}
	return reason.Reason{}
}

// Key returns the form in which peers' names are compared. For most names that is [channel.Fold].
func Key(name string) string {
	words := strings.FieldsFunc(withoutInvisible(channel.Fold(name)), func(r rune) bool { return unicode.IsSpace(r) || r == blankBraille })
	return asLatin(strings.Join(words, " "))
}

func isVisible(r rune) bool { return r != ' ' && !unicode.IsMark(r) }

// reordersText is true of the embeddings, overrides and isolates, but not of the marks that right-to-left names use.
func reordersText(r rune) bool {
	return r >= '\u202a' && r <= '\u202e' || r >= '\u2066' && r <= '\u2069'
}

func isInvisible(r rune) bool {
	return unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

func isTag(r rune) bool { return r >= '\U000e0020' && r <= '\U000e007f' }

// withoutInvisible keeps the invisible characters that make one emoji differ from another.
func withoutInvisible(text string) string {
	var kept []rune
	for _, r := range text {
		last := rune(0)
		if len(kept) > 0 {
			last = kept[len(kept)-1]
		}
		joinsEmoji := r == zeroWidthJoiner && unicode.In(last, unicode.So, unicode.Sk)
		namesFlag := isTag(r) && (last == blackFlag || isTag(last))
		if !isInvisible(r) || joinsEmoji || namesFlag {
			kept = append(kept, r)
		}
	}
	// A joiner that joins nothing shows nothing.
	return strings.TrimRight(string(kept), string(zeroWidthJoiner))
}

// Each of these Cyrillic and Greek letters, or its capital, looks like the Latin letter at the same index.
const (
	lookAlikes = "авекмнорстухѕіјԁһԛԝ" + "αβεζηικμνορτυχϲ"
	latin      = "abekmhopctyxsijdhqw" + "abezhikmnoptyxc"
)

// asLatin respells a name only if all of it could pass for ASCII, so other Cyrillic and Greek names stay apart.
func asLatin(text string) string {
	var spelled strings.Builder
	for _, r := range text {
		if r > unicode.MaxASCII {
			at := strings.IndexRune(lookAlikes, r)
			if at < 0 {
				return text
			}
			r = rune(latin[at/2]) // each of those letters has two bytes
		}
		spelled.WriteRune(r)
	}
	return spelled.String()
}
