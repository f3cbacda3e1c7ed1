// Package spectest holds good and bad RelayChannel specs, on which the checks for
// files and the API server must agree.
package spectest

import (
	_ "embed"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

//go:embed specs.txt
var specs string

// A Case is a RelayChannel in YAML, whose spec is on line 4.
type Case struct {
	Spec, Manifest string
	// Mistake is the start of the files' message, "FIELD: ...", or empty if the spec is valid.
	Mistake string
}

// Cases returns them all.
func Cases() []Case {
	var cases []Case
	for line := range strings.Lines(specs) {
		if spec, mistake, _ := strings.Cut(strings.TrimSpace(line), " => "); strings.HasPrefix(spec, "{") {
			cases = append(cases, Case{Spec: spec, Manifest: Manifest("arena", expand(spec)), Mistake: mistake})
		}
	}
	return cases
}

// Manifest returns a YAML document of five lines.
func Manifest(name, spec string) string {
	return fmt.Sprintf("apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata: {name: %s}\nspec: %s\n---\n", name, spec)
}

func expand(spec string) string {
	return regexp.MustCompile(`(TOPICS|.)\*\d+`).ReplaceAllStringFunc(spec, func(match string) string {
		what, number, _ := strings.Cut(match, "*")
		count, _ := strconv.Atoi(number)
		if what != "TOPICS" {
			return strings.Repeat(what, count)
		}
		topics := make([]string, count)
		for i := range topics {
			topics[i] = fmt.Sprintf("t%d: %d", i, i)
		}
		return strings.Join(topics, ", ")
	})
}
