// Package terminal makes other people's text safe to print.
package terminal

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Safe returns text as one line that a terminal only displays. Control
// characters, line breaks, marks that reorder text and bytes that are not
// UTF-8 become escapes such as \n, \x1b and \u202e.
func Safe(text string) string {
	var safe strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&safe, `\x%02x`, text[0])
		case isUnsafe(r):
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		default:
			safe.WriteString(text[:size])
		}
		text = text[size:]
	}
	return safe.String()
}

// Clip is [Safe] for at most limit characters of text. An ellipsis marks a cut.
func Clip(text string, limit int) string {
	count := 0
	for offset := range text {
		count++
		if count > limit {
			return Safe(text[:offset]) + "…"
		}
	}
	return Safe(text)
}

func isUnsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}
