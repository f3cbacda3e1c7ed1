package bearer_test

import (
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/internal/testutil/filetest"
)

func TestAFileLoadsAsEditorsWriteIt(t *testing.T) {
	files := filetest.Encodings("new\nold\n")
	files["carriage returns"] = []byte("new\rold\r")
	files["two files joined"] = []byte("\uFEFFnew\r\n\uFEFFold\r\n")
	for name, file := range files {
		if got, err := bearer.Parse(file); err != nil || !slices.Equal(got, []string{"new", "old"}) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestTokens(t *testing.T) {
	var tokens bearer.Tokens
	if tokens.Check("Bearer ") == nil {
		t.Error("accepted a token before any was loaded")
	}
	if err := tokens.Load([]byte("\uFEFF new \r\n\nold\n")); err != nil {
		t.Fatal(err)
	}
	for _, bad := range []string{"", " \n", "n\x00ew", "né"} {
		if tokens.Load([]byte(bad)) == nil {
			t.Errorf("loaded %q", bad)
		}
	}
	for header, want := range map[string]bool{
		"Bearer new": true, "bearer  old": true,
		"": false, "Bearer": false, "Bearer ": false, "new": false, "Basic new": false, "Bearer ne": false, "Bearer NEW": false,
	} {
		if err := tokens.Check(header); (err == nil) != want {
			t.Errorf("%q: got %v, want accepted: %t", header, err, want)
		}
	}
}
