// Package tutorial_test checks that docs/start/tutorial.md shows the files that test/e2e/arena plays.
package tutorial_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func readLines(t *testing.T, path string) []string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.ReplaceAll(string(content), "\r\n", "\n"), "\n")
}

// codeBlocks returns the lines of a page's blocks in one language, with an empty line after each block.
func codeBlocks(page []string, language string) []string {
	block := regexp.MustCompile("(?ms)^```" + language + "\n(.*?)^```$")
	var lines []string
	for _, match := range block.FindAllStringSubmatch(strings.Join(page, "\n"), -1) {
		lines = append(lines, strings.Split(match[1], "\n")...)
	}
	return lines
}

func TestTheTutorialsBlocksMakeUpItsFiles(t *testing.T) {
	page := readLines(t, "../../docs/start/tutorial.md")
	for language, file := range map[string]string{"html": "index.html", "js": "game.js"} {
		shown := codeBlocks(page, language)
		want := readLines(t, file)
		for i := range min(len(shown), len(want)) {
			if shown[i] != want[i] {
				t.Fatalf("%s:%d is\n%s\nbut the tutorial shows\n%s", file, i+1, want[i], shown[i])
			}
		}
		if len(shown) != len(want) {
			t.Errorf("%s has %d lines, but the tutorial shows %d", file, len(want), len(shown))
		}
	}
}
