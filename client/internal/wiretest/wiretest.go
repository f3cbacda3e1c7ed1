// Package wiretest reads the test data that all clients share: see testdata/README.md.
package wiretest

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"
)

// Bytes reads hexadecimal bytes, with text between single quotes: 00 06 01 'Alice'.
func Bytes(t testing.TB, spelled string) []byte {
	t.Helper()
	var all []byte
	for i, part := range strings.Split(spelled, "'") {
		if i%2 == 1 {
			all = append(all, part...)
			continue
		}
		decoded, err := hex.DecodeString(strings.ReplaceAll(part, " ", ""))
		if err != nil {
			t.Fatalf("%s: %v", spelled, err)
		}
		all = append(all, decoded...)
	}
	return all
}

// ReadJSON decodes a file into v.
func ReadJSON(t testing.TB, path string, v any) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	DecodeJSON(t, text, v)
}

// DecodeJSON fails on a field that v lacks, so that no part of the data goes unchecked.
func DecodeJSON(t testing.TB, text []byte, v any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(v); err != nil {
		t.Fatalf("read the test data: %v", err)
	}
}

// Object is a JSON object.
type Object = map[string]any

// SameJSON fails the test unless the two values have the same JSON.
func SameJSON(t testing.TB, got, want Object) {
	t.Helper()
	gotText, gotErr := json.Marshal(got)
	wantText, wantErr := json.Marshal(want)
	if gotErr != nil || wantErr != nil || !bytes.Equal(gotText, wantText) {
		t.Fatalf("got %s (%v), want %s (%v)", gotText, gotErr, wantText, wantErr)
	}
}

// RetryRules is the content of retry.json.
type RetryRules struct {
	Codes  map[string][]string
	Pauses []struct {
		Round               int
		Jitter              float64
		ConnectMs, RejoinMs int64
	}
	RejoinTimes []struct{ ReconnectForMs, RejoinForMs int64 }
}
