package reload

import "bytes"

// Lines returns a file's lines without a byte-order mark, the white space around them, and the empty ones.
func Lines(content []byte) [][]byte {
	var lines [][]byte
	for line := range bytes.Lines(bytes.TrimPrefix(content, []byte("\uFEFF"))) {
		line = bytes.TrimSpace(line)
		if len(line) > 0 {
			lines = append(lines, line)
		}
	}
	return lines
}
