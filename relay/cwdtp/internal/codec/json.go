package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
)

// MaxDepth is how deep an argument may nest. Clients revive JSON by recursion,
// so a deeper one could overflow the stack of everyone who receives it.
const MaxDepth = 128

// IsValue reports whether text is one JSON value that is safe to send as an argument.
func IsValue(text []byte) bool {
	return utf8.Valid(text) && !nestsDeeper(text, MaxDepth) && json.Valid(text)
}

func nestsDeeper(text []byte, limit int) bool {
	var s scanner
	for _, c := range text {
		s.step(c)
		if s.depth > limit {
			return true
		}
	}
	return false
}

// CutArgument splits a valid JSON array into its first element and an array of
// the others, both spelt as they were. Of an empty array, first is empty.
func CutArgument(array []byte) (first, rest []byte) {
	var s scanner
	for i, c := range array {
		s.step(c)
		if c == ',' && s.depth == 1 && !s.inString {
			return bytes.TrimSpace(array[1:i]), append([]byte{'['}, array[i+1:]...)
		}
	}
	return bytes.TrimSpace(array[1 : len(array)-1]), []byte("[]")
}

// IsEmptyArray reports whether a valid JSON array has no element.
func IsEmptyArray(array []byte) bool { return len(bytes.TrimSpace(array[1:len(array)-1])) == 0 }

// A scanner follows the nesting of JSON text. Unlike a decoder, it allocates
// nothing for the millions of values that one message can hold.
type scanner struct {
	depth             int
	inString, escaped bool
}

func (s *scanner) step(c byte) {
	switch {
	case s.escaped:
		s.escaped = false
	case s.inString:
		s.inString, s.escaped = c != '"', c == '\\'
	case c == '"':
		s.inString = true
	case c == '[' || c == '{':
		s.depth++
	case c == ']' || c == '}':
		s.depth--
	}
}

// String returns the string that a JSON value is, if it is one.
func String(value []byte) (text string, ok bool) {
	ok = startsWith(value, '"') && json.Unmarshal(value, &text) == nil
	return text, ok
}

// DecodeStrictly reads an object that has no fields but those of into. Its errors name no Go type.
func DecodeStrictly(value []byte, into any) error {
	if !startsWith(value, '{') {
		return errors.New("it must be an object")
	}
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%q cannot be this %.40s", wrong.Field, wrong.Value)
	}
	if err != nil {
		return fmt.Errorf("%.80s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// AppendString appends UTF-8 text as a JSON string.
func AppendString(dst []byte, text string) []byte {
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(dst, jsontext.Of(text)...)
	}
	return append(append(append(dst, '"'), text...), '"')
}

func startsWith(value []byte, c byte) bool { return len(value) > 0 && value[0] == c }
