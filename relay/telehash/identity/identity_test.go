package identity_test

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/filetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

func fixture(t testing.TB) string {
	t.Helper()
	contents, err := os.ReadFile("testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	return string(contents)
}

func TestVersion1IsReadAndWrittenByteForByte(t *testing.T) {
	secret := bytes.Repeat([]byte{0x22}, 32)
	want := identity.Identity{Secret1a: [20]byte(secret), Secret3a: [32]byte(secret)}
	if got, err := identity.Parse([]byte("\n " + fixture(t) + "\n")); err != nil || got != want {
		t.Errorf("Parse = %x, %v", got, err)
	}
	if got := string(want.Marshal()); got != fixture(t) {
		t.Errorf("Marshal = %s", got)
	}
}

func TestTheFileLoadsAsWindowsWritesIt(t *testing.T) {
	want, _ := identity.Parse([]byte(fixture(t)))
	for name, file := range filetest.Encodings(fixture(t)) {
		if got, err := identity.Parse(file); err != nil || got != want {
			t.Errorf("%s: got %x, %v", name, got, err)
		}
	}
}

func TestGeneratedKeysDifferAndSurviveTheFile(t *testing.T) {
	a, b := identity.Generate(), identity.Generate()
	if a.Secret1a == b.Secret1a || a.Secret3a == b.Secret3a {
		t.Error("two identities share a key")
	}
	if got, err := identity.Parse(a.Marshal()); err != nil || got != a {
		t.Errorf("Parse = %x, %v; want %x", got, err, a)
	}
}

func TestBadFilesNameTheFaultAndQuoteNoKey(t *testing.T) {
	const key1a = "IiIiIiIiIiIiIiIiIiIiIiIiIiI="
	edit := func(old, replacement string) string { return strings.Replace(fixture(t), old, replacement, 1) }
	for _, c := range []struct{ contents, want string }{
		{"", "empty"},
		{key1a, "not a telehash key"},
		{fixture(t)[:60], "cut short"},
		{edit(`"version": 1,`, ""), "not a telehash key"},
		{`{"version":2,"1a_secret":{}}`, "has version 2"},
		{edit(key1a, "IiIi!"), "1a_secret is not base64"},
		{edit(key1a, "IiIi"), "1a_secret has 3 bytes, not 20"},
		{edit(key1a, strings.Repeat("A", 27)+"="), "1a_secret is all zeros"},
		{edit("3a_secret", "2a_secret"), "3a_secret has 0 bytes, not 32"},
	} {
		_, err := identity.Parse([]byte(c.contents))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "IiIi") {
			t.Errorf("Parse(%q) = %v; want %q", c.contents, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(fixture(f)))
	f.Fuzz(func(t *testing.T, contents []byte) {
		if id, err := identity.Parse(contents); err == nil {
			if again, err := identity.Parse(id.Marshal()); err != nil || again != id {
				t.Errorf("%x came back as %x, %v", id, again, err)
			}
		}
	})
}
