package codec

import (
	"encoding/binary"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// fromUTF16 turns JSON text from UTF-16LE into UTF-8. A JavaScript string may hold
// half of a surrogate pair, which UTF-8 cannot, so that becomes a JSON escape.
func fromUTF16(wide []byte) []byte {
	text := make([]byte, 0, len(wide)/2)
	for ; len(wide) >= 2; wide = wide[2:] {
		unit := rune(binary.LittleEndian.Uint16(wide))
		if !utf16.IsSurrogate(unit) {
			text = utf8.AppendRune(text, unit)
		} else if r, ok := surrogatePair(wide); ok {
			text, wide = utf8.AppendRune(text, r), wide[2:]
		} else {
			text = fmt.Appendf(text, `\u%04x`, unit)
		}
	}
	return text
}

func surrogatePair(wide []byte) (r rune, ok bool) {
	if len(wide) < 4 {
		return 0, false
	}
	r = utf16.DecodeRune(rune(binary.LittleEndian.Uint16(wide)), rune(binary.LittleEndian.Uint16(wide[2:])))
	return r, r != utf8.RuneError
}

// appendUTF16 appends UTF-8 text as UTF-16LE.
func appendUTF16(dst, text []byte) []byte {
	dst = slices.Grow(dst, 2*len(text))
	for _, r := range string(text) {
		if utf16.RuneLen(r) == 2 {
			var high rune
			high, r = utf16.EncodeRune(r)
			dst = binary.LittleEndian.AppendUint16(dst, uint16(high))
		}
		dst = binary.LittleEndian.AppendUint16(dst, uint16(r))
	}
	return dst
}
