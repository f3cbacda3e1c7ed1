package reload

import (
	"bytes"
	"unicode"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

// Lines returns the lines of a text file in UTF-8, without the white space around
// them and without the empty ones. Cluster and token secrets have [keyfile.Secrets].
func Lines(content []byte) [][]byte {
	isLineBreak := func(r rune) bool { return r == '\n' || r == '\r' }
	// Joining files leaves byte-order marks at the start of lines.
	isBlank := func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' }
	var lines [][]byte
	for line := range bytes.FieldsFuncSeq(keyfile.Text(content), isLineBreak) {
		line = bytes.TrimFunc(line, isBlank)
		if len(line) > 0 {
			lines = append(lines, line)
		}
	}
	return lines
}
