// Package property holds the keys and JSON values that channels and members carry.
//
// Nothing here does I/O, reads a clock or takes a lock.
package property

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// Null deletes a key in a write, and stands for an absent one in a comparison.
	Null = "null"

	maxKeyBytes = 255
	// maxDepth is within what the JSON parsers of engines and browsers take.
	maxDepth = 32
)

// A Map has each value as compact JSON text. Values are never decoded, so large integers keep their digits.
type Map map[string]string

// Parse reads a JSON object. No text, or null, is the nil Map.
func Parse(text []byte) (Map, reason.Reason) {
	if len(text) == 0 {
		return nil, reason.Reason{}
	}
	if !utf8.Valid(text) {
		return nil, reason.InvalidRequest.Because("the properties are not UTF-8")
	}
	var values map[string]json.RawMessage
	if err := json.Unmarshal(text, &values); err != nil {
		if json.Valid(text) {
			return nil, reason.InvalidRequest.Because("the properties must be a JSON object")
		}
		return nil, reason.InvalidRequest.Because("the properties are not valid JSON: %v", err)
	}
	return FromValues(values)
}

// FromValues checks keys and their JSON values.
func FromValues[V ~string | ~[]byte](values map[string]V) (Map, reason.Reason) {
	if len(values) == 0 {
		return nil, reason.Reason{}
	}
	m := make(Map, len(values))
	var compact bytes.Buffer
	for key, value := range values {
		if refusal := CheckKey(key); !refusal.IsZero() {
			return nil, refusal
		}
		compact.Reset()
		switch err := json.Compact(&compact, []byte(value)); {
		case err != nil:
			return nil, reason.InvalidRequest.Because("the value of %q is not valid JSON: %v", key, err)
		case !utf8.Valid(compact.Bytes()):
			return nil, reason.InvalidRequest.Because("the value of %q is not UTF-8", key)
		case shapeOf(compact.Bytes()).depth > maxDepth:
			return nil, reason.InvalidRequest.Because("the value of %q is nested more than %d deep", key, maxDepth)
		}
		m[key] = compact.String()
	}
	return m, reason.Reason{}
}

// CheckKey returns why a text cannot be a key, or the zero Reason.
func CheckKey(key string) reason.Reason {
	switch {
	case key == "":
		return reason.InvalidRequest.Because("a property's key is empty")
	case len(key) > maxKeyBytes:
		return reason.InvalidRequest.Because("a property's key has %d bytes; the limit is %d", len(key), maxKeyBytes)
	case !utf8.ValidString(key) || strings.ContainsFunc(key, unicode.IsControl):
		return reason.InvalidRequest.Because("the key %q has a control character, or is not UTF-8", key)
	}
	return reason.Reason{}
}

// A shape is what all spellings of a value have in common, unless one repeats an object's key.
type shape struct {
	depth  int // of its arrays and objects
	commas int // between their elements
}

// shapeOf takes valid JSON.
func shapeOf[T string | []byte](value T) (s shape) {
	level, inString := 0, false
	for i := 0; i < len(value); i++ {
		switch c := value[i]; {
		case c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == ',':
			s.commas++
		case c == '[' || c == '{':
			level++
			s.depth = max(s.depth, level)
		case c == ']' || c == '}':
			level--
		}
	}
	return s
}

// Get returns a key's value, or Null.
func (m Map) Get(key string) string {
	if value, ok := m[key]; ok {
		return value
	}
	return Null
}

// Bytes returns the size of all keys and values.
func (m Map) Bytes() (size int) {
	for key, value := range m {
		size += len(key) + len(value)
	}
	return size
}

// Memory estimates what the map takes.
func (m Map) Memory() int { return m.Bytes() + keyOverhead*len(m) }

// Mismatch returns a key whose value is not the expected one, or "". It is the
// lowest such key, so that all nodes name the same.
func (m Map) Mismatch(expected Map) (mismatch string) {
	for key, value := range expected {
		if (mismatch == "" || key < mismatch) && !Equal(m.Get(key), value) {
			mismatch = key
		}
	}
	return mismatch
}

// With applies changes and returns the map, which is a new one only if m was nil.
func (m Map) With(changes Map) Map {
	for key, value := range changes {
		switch {
		case value == Null:
			delete(m, key)
		case m == nil:
			m = Map{key: value}
		default:
			m[key] = value
		}
	}
	return m
}

// Diff returns the changes that turn one map into another.
func Diff(from, to Map) Map {
	changes := Map{}
	for key := range from {
		if _, kept := to[key]; !kept {
			changes[key] = Null
		}
	}
	for key, value := range to {
		if from[key] != value {
			changes[key] = value
		}
	}
	return changes
}

// MarshalJSON implements [json.Marshaler].
func (m Map) MarshalJSON() ([]byte, error) { return m.AppendJSON(nil), nil }

// AppendJSON appends the map as an object, with its keys in order.
func (m Map) AppendJSON(dst []byte) []byte {
	dst = append(slices.Grow(dst, m.Bytes()+4*len(m)+2), '{')
	for i, key := range slices.Sorted(maps.Keys(m)) {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(appendKey(dst, key), ':')
		dst = append(dst, m[key]...)
	}
	return append(dst, '}')
}

// appendKey has only two characters to escape, because of [CheckKey].
func appendKey(dst []byte, key string) []byte {
	dst = append(dst, '"')
	for _, c := range []byte(key) {
		if c == '"' || c == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, c)
	}
	return append(dst, '"')
}
