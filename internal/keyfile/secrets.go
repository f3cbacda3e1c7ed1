package keyfile

import (
	"bytes"
	"errors"
	"fmt"
)

// MinSecretBytes is the length of the shortest cluster secret or token secret.
const MinSecretBytes = 32

// Secrets returns the secrets of a file, one a line, and what is doubtful about them.
//
// The bytes of a line are the secret, whatever their encoding, because that is how
// earlier releases read them and all nodes must agree. Only a file that those
// releases refuse is decoded from UTF-16 or UTF-32.
func Secrets(file []byte) (secrets [][]byte, warnings []string, err error) {
	secrets, warnings, err = splitSecrets(bytes.TrimPrefix(file, []byte(byteOrderMark)))
	switch {
	case wideEncoding(file) == nil || !IsText(Text(file)):
	case err != nil:
		return splitSecrets(Text(file))
	default:
		warnings = append(warnings, "the file is UTF-16 or UTF-32 and is used byte for byte, so the same text in UTF-8 is a different secret")
	}
	return secrets, warnings, err
}

func splitSecrets(file []byte) (secrets [][]byte, warnings []string, err error) {
	number := 0
	var previous []byte
	for line := range bytes.Lines(file) {
		number++
		line = bytes.TrimSpace(line)
		if len(line) == 0 {
			continue
		}
		if len(line) < MinSecretBytes {
			return nil, nil, fmt.Errorf("the secret on line %d has %d bytes; it needs at least %d%s",
				number, len(line), MinSecretBytes, explainShortLine(file, previous, line))
		}
		if LooksLikeComment(line) {
			warnings = append(warnings, fmt.Sprintf("line %d looks like a comment, but is used as a secret", number))
		}
		secrets = append(secrets, line)
		previous = line
	}
	if len(secrets) == 0 {
		return nil, nil, errors.New("the file is empty")
	}
	return secrets, warnings, nil
}

// explainShortLine names the usual mistakes. None can be repaired safely: the line
// may as well be a second secret that is too short.
func explainShortLine(file, previous, line []byte) string {
	const opensslWidth, coreutilsWidth = 64, 76
	_, notBase64 := DecodeBase64(append(bytes.Clone(previous), line...))
	switch {
	case !IsText(file):
		return ". The file is not UTF-8 text, and a line break ends a secret; write random bytes in base64"
	case line[0] == '#':
		return ". The file cannot have comments"
	case notBase64 == nil && (len(previous) == opensslWidth || len(previous) == coreutilsWidth):
		return ". If it continues the base64 of the line before, put both on one line"
	}
	return ""
}

// LooksLikeComment reports whether a line of a file of secrets was probably not meant as one.
func LooksLikeComment(line []byte) bool { return bytes.HasPrefix(line, []byte("# ")) }
