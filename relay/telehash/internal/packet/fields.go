package packet

import (
	"encoding/json"
	"fmt"
	"strconv"
)

// Fields are the members of a JSON object. A struct would not do for reading
// them: Go would match "End" to "end", which no other switch does.
type Fields map[string]json.RawMessage

// ParseFields reports false unless text is a JSON object.
func ParseFields(text []byte) (Fields, bool) {
	var fields Fields
	if json.Unmarshal(text, &fields) != nil {
		return nil, false
	}
	return fields, fields != nil
}

// Text returns a field, and reports whether it is a string.
func (f Fields) Text(name string) (string, bool) {
	var text string
	ok := f.Has(name) && f.decode(name, &text) == nil
	return text, ok
}

// Truthy reports whether JavaScript would take a field for true, as the
// reference switch does with "end" and "err".
func (f Fields) Truthy(name string) bool {
	value := string(f[name])
	if number, err := strconv.ParseFloat(value, 64); err == nil {
		return number != 0
	}
	return f.Has(name) && value != "false" && value != `""`
}

// Has reports whether a field is present and not null.
func (f Fields) Has(name string) bool { return f[name] != nil && string(f[name]) != "null" }

func (f Fields) decode(name string, target any) error {
	if f.Has(name) && json.Unmarshal(f[name], target) != nil {
		return fmt.Errorf("%q has the wrong type or is out of range", name)
	}
	return nil
}
