// Package jsontext writes the JSON that protocols send to their clients.
package jsontext

import (
	"bytes"
	"encoding/json"
)

// Of encodes a value whose type JSON can always express. It leaves HTML
// unescaped, as a datagram has no room for six bytes a character.
func Of(value any) json.RawMessage {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err)
	}
	return bytes.TrimSuffix(text.Bytes(), []byte("\n"))
}
