package keyfile_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/internal/keyfile"
	"github.com/bobbin-relay/bobbin/internal/testutil/filetest"
)

const first, second = "0123456789abcdef0123456789abcdef", "fedcba9876543210fedcba9876543210"

func TestSecrets(t *testing.T) {
	littleEndian := func(text string) string { return string(filetest.UTF16(binary.LittleEndian, text)) }
	bigEndian := func(text string) string { return string(filetest.UTF16(binary.BigEndian, text)) }
	for name, test := range map[string]struct {
		file    string
		want    []string
		warning string
	}{
		"PowerShell's redirection": {littleEndian("\uFEFF" + first + "\r\n" + second + "\r\n"), []string{first, second}, ""},
		"UTF-16 without a mark":    {littleEndian(first + "\n"), []string{first}, ""},

		// Earlier releases read these, so their secrets must never change.
		"Notepad's UTF-8":         {"\uFEFF " + first + "\r\n\r\n" + second, []string{first, second}, ""},
		"UTF-16LE with no break":  {littleEndian("\uFEFF" + first), []string{littleEndian("\uFEFF" + first)}, "byte for byte"},
		"UTF-16BE":                {bigEndian("\uFEFF" + first + "\n"), []string{bigEndian("\uFEFF"+first) + "\x00"}, "byte for byte"},
		"random bytes":            {"\xff\xfe\x00\xd8" + first, []string{"\xff\xfe\x00\xd8" + first}, ""},
		"a mark on a later line":  {first + "\n\uFEFF" + second, []string{first, "\uFEFF" + second}, ""},
		"carriage returns":        {first + "\r" + second + "\r", []string{first + "\r" + second}, ""},
		"cmd.exe's quotes":        {`"` + first + "\" \r\n", []string{`"` + first + `"`}, ""},
		"a long comment":          {"# " + first + "\n" + second, []string{"# " + first, second}, "line 1 looks like a comment"},
		"base64 in two long rows": {first + first + "\n" + second, []string{first + first, second}, ""},
	} {
		secrets, warnings, err := keyfile.Secrets([]byte(test.file))
		var got []string
		for _, secret := range secrets {
			got = append(got, string(secret))
		}
		if diff := cmp.Diff(test.want, got); err != nil || diff != "" {
			t.Errorf("%s: error %v, difference:\n%s", name, err, diff)
		}
		if (len(warnings) > 0) != (test.warning != "") || !strings.Contains(fmt.Sprint(warnings), test.warning) {
			t.Errorf("%s: the warnings are %q, want %q", name, warnings, test.warning)
		}
	}
}

func TestABadSecretsFileNamesTheCause(t *testing.T) {
	for file, want := range map[string]string{
		"\t\r\n":              "empty",
		first + "\n\nshort\n": "line 3 has 5 bytes",
		string(filetest.UTF16(binary.LittleEndian, "\uFEFFshort\r\n")): "line 1 has 5 bytes",
		"# ours\n" + first:                           "cannot have comments",
		first + first + "\nAAAAAAAAAAAAAAAAAAAAAA==": "put both on one line",
		"\x80\x01\n" + first:                         "write random bytes in base64",
	} {
		_, _, err := keyfile.Secrets([]byte(file))
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, first) {
			t.Errorf("%q: got %q, want %q", file, text, want)
		}
	}
}
