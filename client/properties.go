package client

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"unicode/utf8"
)

// Properties are the values of a channel or of a member, each as the JSON that its
// writer gave. The map is the caller's own, but do not change the bytes of a value.
type Properties map[string]json.RawMessage

// Get decodes a value into what into points at, and leaves that alone if the key is
// absent. A number that is decoded into an interface is a [json.Number], so it keeps its digits.
func (p Properties) Get(key string, into any) error {
	if p[key] == nil {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(p[key]))
	decoder.UseNumber()
	return wrapf(decoder.Decode(into), "read the property %q", key)
}

// Values are properties to write or to compare. Each is encoded by [encoding/json], and nil stands for an absent key.
type Values map[string]any

// Expect makes a write conditional: unless each key has this value, the write
// is refused with the code "conflict". Nil means that the key must be absent.
type Expect Values

// encode returns a copy that the caller's later changes do not reach.
func (v Values) encode() (Properties, error) {
	encoded := make(Properties, len(v))
	for key, value := range v {
		if err := checkUTF8(key); err != nil {
			return nil, err
		}
		text, err := encodeJSON(value)
		if err != nil {
			return nil, invalidRequest("the value of %q is not JSON: %v", key, err)
		}
		encoded[key] = text
	}
	return encoded, nil
}

// checkUTF8 finds the texts that encoding as JSON would silently turn into other ones.
func checkUTF8(texts ...string) error {
	for _, text := range texts {
		if !utf8.ValidString(text) {
			return invalidRequest("%q is not UTF-8", text)
		}
	}
	return nil
}

func invalidRequest(format string, args ...any) error {
	return Reason{Code: "invalid_request", Text: fmt.Sprintf(format, args...)}
}

// encodeJSON does not escape markup, which would count against the limits and change a raw value.
func encodeJSON(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(text.Bytes(), []byte("\n")), err
}

// withNilDeletions replaces each null by nil, in place.
func withNilDeletions(changes Properties) Properties {
	for key, value := range changes {
		if string(value) == "null" {
			changes[key] = nil
		}
	}
	return changes
}

// applyChanges changes p in place, and returns it as append does.
func applyChanges(p, changes Properties) Properties {
	if p == nil {
		p = Properties{}
	}
	maps.Copy(p, changes)
	for key, value := range changes {
		if value == nil {
			delete(p, key)
		}
	}
	return p
}

// difference returns the changes that lead from old to present.
func difference(old, present Properties) Properties {
	changes := Properties{}
	for key := range old {
		if present[key] == nil {
			changes[key] = nil
		}
	}
	for key, value := range present {
		if !bytes.Equal(old[key], value) {
			changes[key] = value
		}
	}
	return changes
}

// A snapshot is properties that never change. It is a pointer so that a [Peer] can be compared.
type snapshot struct{ values *Properties }

// newSnapshot takes over p. All empty snapshots are equal.
func newSnapshot(p Properties) snapshot {
	if len(p) == 0 {
		return snapshot{}
	}
	return snapshot{&p}
}

func (s snapshot) clone() Properties {
	if s.values == nil {
		return nil
	}
	return maps.Clone(*s.values)
}

func (s snapshot) with(changes Properties) snapshot {
	return newSnapshot(applyChanges(s.clone(), changes))
}
