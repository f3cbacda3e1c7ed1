package terminal_test

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "",
		"Zoë's 日本語 \ufffd":            "Zoë's 日本語 \ufffd",
		"👩\u200d🚀":                    "👩\u200d🚀",
		"\x1b[2J\x1b]0;title\a":       `\x1b[2J\x1b]0;title\a`,
		"one\r\n<Ann> two\tthree":     `one\r\n<Ann> two\tthree`,
		"\x00\x7f\u009b":              `\x00\x7f\u009b`,
		"Zo\xeb \x9b":                 `Zo\xeb \x9b`,
		"a\u202eb\u2066c\u2028\u2029": `a\u202eb\u2066c\u2028\u2029`,
	} {
		if got := terminal.Safe(text); got != want {
			t.Errorf("Safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestClipCountsCharacters(t *testing.T) {
	for text, want := range map[string]string{"日本語": "日本語", "日本語で": "日本語…", "a\nbc": `a\nb…`} {
		if got := terminal.Clip(text, 3); got != want {
			t.Errorf("Clip(%q, 3) = %q, want %q", text, got, want)
		}
	}
}

func FuzzSafe(f *testing.F) {
	f.Add("\x1b[31m\xc2\x9b\xff")
	f.Fuzz(func(t *testing.T, text string) {
		safe := terminal.Safe(text)
		if !utf8.ValidString(safe) || strings.ContainsFunc(safe, unicode.IsControl) || terminal.Safe(safe) != safe {
			t.Errorf("Safe(%q) = %q", text, safe)
		}
	})
}
