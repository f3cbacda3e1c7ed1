package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestStatements(t *testing.T) {
	const head, assignment = "may only declare", "three or more values"
	for statement, want := range map[string]string{
		"if err := f(); err != nil {}":    "",
		"switch n := f(); n {}":           "",
		"switch v := x.(type) {}":         "",
		"for i = 0; i < 3; i++ {}":        "",
		"a, b = b, a":                     "",
		"a, b, c := f()":                  "",
		"if err = f(); err != nil {}":     head,
		"if n++; n > 1 {}":                head,
		"if n += 2; n > 1 {}":             head,
		"if mu.Lock(); ok {}":             head,
		"if c <- 1; ok {}":                head,
		"if ok {} else if n--; ok {}":     head,
		"switch n = f(); n {}":            head,
		"switch f(); v := x.(type) {}":    head,
		"go func() { if n++; ok {} }()":   head,
		"a, b, c = b, c, a":               assignment,
		"if a, b, c := 1, 2, 3; a > b {}": assignment,
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "a.go"), []byte("package a\nfunc _() {\n"+statement+"\n}\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		err := run(&out, []string{dir})
		if want == "" && err != nil {
			t.Errorf("%s is refused: %v\n%s", statement, err, &out)
		}
		if want != "" && (err == nil || !strings.Contains(out.String(), "a.go:3:") || !strings.Contains(out.String(), want)) {
			t.Errorf("%s gives %v and %q, want %q at line 3", statement, err, &out, want)
		}
	}
}

func TestAMissingPathIsAnError(t *testing.T) {
	for _, roots := range [][]string{nil, {filepath.Join(t.TempDir(), "absent")}} {
		if run(io.Discard, roots) == nil {
			t.Errorf("%q passes", roots)
		}
	}
}
