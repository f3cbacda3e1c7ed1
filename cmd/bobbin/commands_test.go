package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestAWrongCountOfArgumentsNamesThem(t *testing.T) {
	for line, want := range map[string]string{
		"close":       "close takes CHANNEL (see bobbin close --help)",
		"kick a b c":  "kick takes PEER [CHANNEL] (see bobbin kick --help)",
		"chat a":      "chat takes ADDR CHANNEL (see bobbin chat --help)",
		"version now": "version takes no arguments (see bobbin version --help)",
	} {
		root := newRootCommand()
		root.SetArgs(strings.Fields(line))
		if got := fmt.Sprint(root.Execute()); got != want {
			t.Errorf("%s gives %q, want %q", line, got, want)
		}
	}
}
