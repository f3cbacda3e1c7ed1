// Package keyfile reads keys, certificates and secrets in the forms that tools
// and editors write. Its errors name the cause, and never quote a file.
package keyfile

import (
	"bytes"
	"encoding/base64"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\uFEFF"

// Text returns a file as UTF-8 without a byte-order mark. It decodes UTF-16 and
// UTF-32, which Windows PowerShell and Notepad write, and leaves other bytes as they are.
func Text(file []byte) []byte {
	if wide := wideEncoding(file); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(file)
		if err == nil && !bytes.ContainsRune(decoded, utf8.RuneError) {
			file = decoded
		}
	}
	return bytes.TrimPrefix(file, []byte(byteOrderMark))
}

// wideEncoding returns nil unless the file is in UTF-16 or UTF-32.
func wideEncoding(file []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(file, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(file, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(file, []byte("\xff\xfe")), isWideASCII(file, 1):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case bytes.HasPrefix(file, []byte("\xfe\xff")), isWideASCII(file, 0):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// isWideASCII reports whether, in each pair of bytes, just the one at zeroAt is zero.
func isWideASCII(file []byte, zeroAt int) bool {
	for i, b := range file {
		if (b == 0) != (i%2 == zeroAt) {
			return false
		}
	}
	return len(file) > 0 && len(file)%2 == 0
}

// IsText reports whether content is UTF-8 with no control character but white space.
func IsText(content []byte) bool {
	return utf8.Valid(content) && !bytes.ContainsFunc(content, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) })
}

// IsWebPage recognises what a failed download leaves in place of a key.
func IsWebPage(text []byte) bool {
	const longestPrefix = len("<!doctype")
	text = bytes.TrimSpace(text)
	start := bytes.ToLower(text[:min(len(text), longestPrefix)])
	for _, prefix := range []string{"<!doctype", "<html", "<?xml"} {
		if bytes.HasPrefix(start, []byte(prefix)) {
			return true
		}
	}
	return false
}

// DecodeBase64 ignores white space.
func DecodeBase64(text []byte) ([]byte, error) {
	return base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(text), nil))
}
