package manifest

import (
	"fmt"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

const (
	head   = "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\n"
	arena  = head + "metadata:\n  name: arena\nspec:\n  channelName: Zoë 🎲\n  maxPeers: 16\n"
	asJSON = `{"apiVersion": "bobbin.dev\/v1alpha1", "kind": "RelayChannel", "metadata": {"name": "arena"},
	"spec": {"channelName": "Zo\u00eb \ud83c\udfb2", "maxPeers": 16}}`
)

func summary(c Contents) string {
	var parts []string
	for _, r := range c.Resources {
		parts = append(parts, fmt.Sprintf("%s=%s/%d", r.Name, r.ChannelName(), r.Spec.MaxPeers))
	}
	for _, p := range c.Problems {
		parts = append(parts, fmt.Sprintf("%d: %s: %s", p.Line, p.Field, p.Message))
	}
	return strings.Join(parts, "; ")
}

func encode(e encoding.Encoding, text string) string {
	encoded, _ := e.NewEncoder().String(text)
	return encoded
}

func indent(text string) string { return "- " + strings.ReplaceAll(text, "\n", "\n  ") + "\n" }

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for form, text := range map[string]string{
		"plain":            arena,
		"no final newline": strings.TrimSpace(arena),
		"byte-order mark":  "\uFEFF" + arena,
		"joined files":     "\uFEFF# one\n---\n\uFEFF" + arena,
		"CRLF":             strings.ReplaceAll(arena, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(arena, "\n", "\r"),
		"UTF-16LE":         encode(utf16.UTF16(utf16.LittleEndian, utf16.UseBOM), arena),
		"UTF-16BE":         encode(utf16.UTF16(utf16.BigEndian, utf16.UseBOM), arena),
		"UTF-16, no mark":  encode(utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM), arena),
		"UTF-32":           encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), arena),
		"empty documents":  "---\n# nothing\n---\n" + arena + "...\n---\n",
		"other kinds":      "apiVersion: v1\nkind: ConfigMap\ndata: {spec: x}\n---\n" + arena,
		"List":             "apiVersion: v1\nkind: List\nmetadata: {}\nitems:\n" + indent(arena),
		"bare list":        indent(arena),
		"JSON":             asJSON,
		"JSON in UTF-16":   encode(utf16.UTF16(utf16.LittleEndian, utf16.UseBOM), asJSON),
		"JSON stream":      `{"kind": "Service"}` + "\n" + asJSON,
		"JSON List":        `{"kind": "RelayChannelList", "items": [` + asJSON + `]}`,
		"from kubectl get": strings.Replace(arena, "metadata:\n", "status: {peers: 3}\nmetadata:\n  uid: x\n  namespace: games\n", 1),
		"anchors": "kind: Defaults\nspec: &all {maxPeers: 16, channelName: other}\n---\n" +
			head + "metadata: {name: arena}\nspec: {<<: *all, channelName: Zoë 🎲}\n",
	} {
		if got := summary(Parse([]byte(text))); got != "arena=Zoë 🎲/16" {
			t.Errorf("%s: got %s", form, got)
		}
	}
}

func TestMistakesNameTheirLineAndField(t *testing.T) {
	wide := encode(utf16.UTF16(utf16.LittleEndian, utf16.UseBOM), arena)
	for text, want := range map[string]string{
		arena + "  maxPeers: 2\n":                          "8: spec.maxPeers: is already set on line 7",
		arena + arena:                                      "8: apiVersion: is already set on line 1; separate two resources with ---",
		arena + "locked: true\n":                           "8: locked: unknown field; it belongs under spec",
		arena + "\tlocked: true\n":                         "8: : YAML must be indented with spaces",
		arena + "  topics: {chat: }\n":                     "8: spec.topics.chat: must be a whole number, not nothing",
		arena + "  messagesPerSecond: 010\n":               "8: spec.messagesPerSecond: 010 must not start with 0",
		arena + "  \"\\e[2J\": 1\n":                        `8: spec."\x1b[2J": unknown field`,
		arena + "  master: \"Old\n":                        "8: : not valid YAML",
		arena + "# caf\xe9\n":                              "8: : the text is not UTF-8",
		arena + "\x00\x00":                                 `8: : the text contains the control character '\x00'`,
		wide[:len(wide)-1]:                                 "0: : the file starts as UTF-16",
		head:                                               "1: metadata.name: is required",
		head + "metadata: arena\n":                         "3: metadata: must be an object",
		head + "metadata: {name: Main Arena}\n":            "3: metadata.name: must be at most 253 lower-case",
		head + "metadata: {name: a, maxPeers: 2}\n":        "3: metadata.maxPeers: unknown field; it belongs under spec",
		head + "metadata: {name: a}\nspec: [1]\n":          "4: spec: must be an object, not a list",
		"maxPeers: 2\n":                                    "1: kind: is required",
		arena + "  requireToken:\n":                        "8: spec.requireToken: has no value",
		strings.Replace(arena, ": ", ":\u00a0", 1):         "1: : a no-break space",
		"```yaml\n" + arena + "```\n":                      "1: : a Markdown fence",
		asJSON[:len(asJSON)-1]:                             "2: : not valid JSON: the text ends too early",
		strings.Replace(asJSON, "\n", "\n// a: b: c\n", 1): "2: : not valid JSON: invalid character '/'",
		"hello\n":                "1: : expected an object",
		"kind: List\nitem: []\n": "2: item: unknown field",
		"kind: RelayChannel\n":   "1: apiVersion: is required",
		"apiVersion: bobbin.dev/v1\nkind: RelayChannel\n":    "1: apiVersion: must be bobbin.dev/v1alpha1",
		"apiVersion: bobbin.dev/v1alpha1\nkind: Channel\n":   "2: kind: must be RelayChannel",
		"apiVersion: bobin.dev/v1alpha1\nkind: relaychannel": "2: kind: must be RelayChannel",
		strings.Replace(asJSON, "16", "0", 1):                "2: spec.maxPeers: must be from 1",
		"&self [*self, *self]":                               "0: : the file's aliases expand to too much",
		"&self {<<: [*self, *self]}":                         "0: : the file's aliases expand to too much",
	} {
		if got := summary(Parse([]byte(text))); !strings.HasPrefix(got, want) {
			t.Errorf("%q:\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestAFloodOfMistakesIsCutShort(t *testing.T) {
	got := Parse([]byte(strings.Repeat(spectest.Manifest("a", "{maxPeers: 0}"), 100)))
	if len(got.Problems) != maxProblems+1 || len(got.Resources) > 0 {
		t.Errorf("got %d problems and %d resources", len(got.Problems), len(got.Resources))
	}
}

func FuzzParse(f *testing.F) {
	f.Add(arena)
	f.Add(asJSON)
	for _, c := range spectest.Cases() {
		f.Add(c.Manifest)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := Parse([]byte(text))
		for _, r := range got.Resources {
			if why := channel.CheckName(r.ChannelName()); !why.IsZero() {
				t.Errorf("nobody could join %q: %v", r.ChannelName(), why)
			}
		}
		for _, p := range got.Problems {
			if strings.ContainsFunc(p.Field+p.Message, unicode.IsControl) {
				t.Errorf("a control character reaches the terminal: %#v", p)
			}
		}
	})
}
