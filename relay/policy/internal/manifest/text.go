package manifest

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\uFEFF"

// decodeText returns a file as UTF-8 with line feeds.
func decodeText(file []byte) (string, *Problem) {
	text := string(file)
	if wide := wideEncoding(file); wide != nil {
		// The decoders replace what they cannot read, so damage shows only when the text is encoded again.
		text, _ = wide.NewDecoder().String(text)
		if again, err := wide.NewEncoder().String(text); err != nil || again != string(file) {
			return "", &Problem{Message: "the file starts as UTF-16 or UTF-32, but is cut short or damaged"}
		}
	}
	// Files that were joined together have a mark at the start of each part.
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	text = strings.ReplaceAll(strings.TrimLeft(text, byteOrderMark), "\n"+byteOrderMark, "\n")
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", &Problem{Line: i + 1, Message: "the text is not UTF-8; save the file as UTF-8"}
		}
		if at := strings.IndexFunc(line, func(r rune) bool { return r < ' ' && r != '\t' }); at >= 0 {
			return "", &Problem{Line: i + 1, Message: fmt.Sprintf("the text contains the control character %q", line[at])}
		}
	}
	return text, nil
}

// wideEncoding goes by the byte-order mark, or as YAML prescribes, by the zeros in the first character.
func wideEncoding(file []byte) encoding.Encoding {
	at := func(offset int, want string) bool {
		return len(file) >= offset && bytes.HasPrefix(file[offset:], []byte(want))
	}
	switch {
	case at(0, "\x00\x00\x00\x00"):
		return nil
	case at(0, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case at(0, "\xff\xfe\x00\x00") || at(1, "\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case at(0, "\xfe\xff") || at(0, "\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case at(0, "\xff\xfe") || at(1, "\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}
