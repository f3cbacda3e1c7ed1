package jsontext

import "testing"

func TestOfAddsNeitherEscapesNorANewline(t *testing.T) {
	if got, want := string(Of([]any{"<a&b>\n", 1})), `["<a&b>\n",1]`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
