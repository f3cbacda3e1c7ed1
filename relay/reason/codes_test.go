package reason

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
)

func TestCodesListsEveryConstant(t *testing.T) {
	files, err := filepath.Glob("*.go")
	if err != nil {
		t.Fatal(err)
	}
	declaration := regexp.MustCompile(`(\w+) +Code = "(\w+)"`)
	declared := 0
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range declaration.FindAllStringSubmatch(string(source), -1) {
			declared++
			if !slices.Contains(Codes(), Code(match[2])) {
				t.Errorf("add %s to Codes", match[1])
			}
		}
	}
	if declared != len(Codes()) {
		t.Errorf("%d codes are declared, and %d listed", declared, len(Codes()))
	}
}
