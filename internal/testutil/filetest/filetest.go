// Package filetest writes a text in the ways that editors and shells save it.
package filetest

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// Encodings returns the text under each encoding and line ending, by name.
func Encodings(text string) map[string][]byte {
	const byteOrderMark = "\uFEFF"
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	var utf32 []byte
	for _, r := range byteOrderMark + windows {
		utf32 = binary.LittleEndian.AppendUint32(utf32, uint32(r))
	}
	return map[string][]byte{
		"plain":                   []byte(text),
		"no final line break":     []byte(strings.TrimSuffix(text, "\n")),
		"CRLF":                    []byte(windows),
		"trailing spaces":         []byte(strings.ReplaceAll(text, "\n", " \t\n")),
		"UTF-8 with a mark":       []byte(byteOrderMark + windows),
		"UTF-16LE":                UTF16(binary.LittleEndian, byteOrderMark+windows),
		"UTF-16BE":                UTF16(binary.BigEndian, byteOrderMark+windows),
		"UTF-16LE without a mark": UTF16(binary.LittleEndian, windows),
		"UTF-32LE":                utf32,
	}
}

// UTF16 encodes the text, and adds no byte-order mark.
func UTF16(order binary.AppendByteOrder, text string) []byte {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return encoded
}
