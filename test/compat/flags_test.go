//go:build compat

package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// commandsAndFlags lists a program's commands and their flags, as its help gives them.
func commandsAndFlags(t *testing.T, program string, command ...string) []string {
	help := mustRun(t, "", slices.Concat([]string{program}, command, []string{"--help"})...)
	name := strings.Join(append([]string{filepath.Base(program)}, command...), " ")
	entries := []string{name}
	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, match := range regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)`).FindAllStringSubmatch(flags, -1) {
		for _, flag := range match[1:] {
			if flag != "" {
				entries = append(entries, name+" "+flag)
			}
		}
	}
	// A list of commands has a heading, which differs from group to group, and is between the usage and the flags.
	_, body, _ := strings.Cut(help, "Usage:\n")
	body, _, _ = strings.Cut(body, "\nFlags:\n")
	for _, section := range strings.Split(body, "\n\n")[1:] {
		if strings.HasPrefix(section, "Examples:") || strings.HasPrefix(section, "Aliases:") {
			continue
		}
		for _, match := range regexp.MustCompile(`(?m)^  ([a-z][\w-]*) +[A-Z]`).FindAllStringSubmatch(section, -1) {
			entries = append(entries, commandsAndFlags(t, program, append(slices.Clone(command), match[1])...)...)
		}
	}
	return entries
}

func TestCommandsAndFlags(t *testing.T) {
	t.Parallel()
	programs, err := os.ReadDir(released.path("cmd"))
	check(t, err)
	for _, program := range programs {
		t.Run(program.Name(), func(t *testing.T) {
			path := "bin/" + program.Name()
			before := commandsAndFlags(t, released.path(path))
			t.Logf("the release has %d", len(before))
			_, err := os.Stat(today.path("cmd/" + program.Name())) // bin/ may hold an earlier build
			check(t, err)
			check(t, missing(before, commandsAndFlags(t, today.path(path))))
		})
	}
}

func TestFlagCheckNoticesWhatIsGone(t *testing.T) {
	t.Parallel()
	script := fmt.Sprintf("#!/bin/sh\n%q \"$@\" | grep -v -e '^ *--idle-timeout ' -e '^  kick '\n", released.bobbin())
	changed := newTree(t, map[string]string{"bin/bobbin": script})
	err := missing(commandsAndFlags(t, released.bobbin()), commandsAndFlags(t, changed.bobbin()))
	wantFailure(t, err, "bobbin serve --idle-timeout", "bobbin kick --reason")
}
