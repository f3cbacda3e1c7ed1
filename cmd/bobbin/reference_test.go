package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var rewrite = flag.Bool("update", false, "rewrite docs/reference/flags.md")

const referenceIntro = `# Commands and flags

<!-- Generated from the program by "make docs". -->

Every flag is also an environment variable: ` + "`--max-message-rate` is `BOBBIN_MAX_MESSAGE_RATE`" + `.
The flag wins. A limit of 0 is no limit. Sizes take units (` + "`4MiB`, `4Mi`" + `), and so do
durations (` + "`500ms`, `2m`" + `). ` + "`bobbin completion SHELL`" + ` prints a completion script.
`

const sharedFlagsNote = "\nIt also takes the flags of `bobbin serve`, except those that set a node's name, its game and admin addresses\n" +
	"and its place in the cluster. `--drain-timeout` defaults to `1s`. A flag such as `--backend-listen` gives the\n" +
	"first node's address, on loopback unless it names a host, and the others' ports follow in steps of 10.\n"

func reference(root *cobra.Command) string {
	var page strings.Builder
	page.WriteString(referenceIntro)
	for _, cmd := range root.Commands() {
		fmt.Fprintf(&page, "\n## bobbin %s\n\n%s.\n", cmd.Use, cmd.Short)
		if cmd.HasAvailableFlags() {
			page.WriteString("\n| Flag | Default | Meaning |\n|---|---|---|\n")
		}
		sharesFlags := false
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if _, shared := f.Annotations[fromServe]; shared {
				sharesFlags = true
				return
			}
			value, usage := pflag.UnquoteUsage(f)
			standard := ""
			if !slices.Contains([]string{"", "[]", "false"}, f.DefValue) {
				standard = "`" + strings.Trim(f.DefValue, "[]") + "`"
			}
			fmt.Fprintf(&page, "| `%s` | %s | %s |\n", strings.TrimSpace("--"+f.Name+" "+value), standard, strings.ReplaceAll(usage, "|", `\|`))
		})
		if sharesFlags {
			page.WriteString(sharedFlagsNote)
		}
	}
	return page.String()
}

func TestTheFlagReferenceIsCurrent(t *testing.T) {
	const path = "../../docs/reference/flags.md"
	want := reference(newRootCommand())
	if *rewrite {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got, err := os.ReadFile(path)
	if diff := cmp.Diff(string(got), want); err != nil || diff != "" {
		t.Errorf("run `make docs` (%v)\n%s", err, diff)
	}
}
