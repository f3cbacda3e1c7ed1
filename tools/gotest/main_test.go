package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOutcomes(t *testing.T) {
	for name, test := range map[string]struct {
		body    string
		noSkips bool
		printed string
		failure string
	}{
		"pass":           {`t.Log("hidden")`, true, "ok  \tsample", ""},
		"allowed skip":   {`t.Skip("no IPv6")`, false, "no IPv6", ""},
		"forbidden skip": {`t.Run("sub", func(t *testing.T) { t.Skip("no IPv6") })`, true, "ok  \tsample", "sample TestA/sub"},
		"failure":        {`t.Error("wrong sum")`, false, "wrong sum", "exit status 1"},
		"crash":          {`go func() { panic("broken") }(); <-t.Context().Done()`, false, "panic: broken", "exit status 1"},
		"build failure":  {`absent()`, false, "undefined: absent", "exit status 1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for file, content := range map[string]string{
				"go.mod":    "module sample\ngo 1.26\n",
				"a_test.go": "package sample\nimport \"testing\"\nfunc TestA(t *testing.T) { " + test.body + " }\n",
			} {
				if err := os.WriteFile(filepath.Join(dir, file), []byte(content), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			var out strings.Builder
			err := run(&out, []string{"-C", dir, "-vet=off", "."}, test.noSkips)
			if (err == nil) != (test.failure == "") || err != nil && !strings.Contains(err.Error(), test.failure) {
				t.Errorf("got the error %v, want %q", err, test.failure)
			}
			if !strings.Contains(out.String(), test.printed) || strings.Contains(out.String(), "hidden") {
				t.Errorf("want %q, and no log of a test that passed:\n%s", test.printed, &out)
			}
		})
	}
}
