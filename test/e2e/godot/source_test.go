//go:build e2e && linux

package godot_test

import (
	"regexp"
	"strings"
	"testing"
)

var (
	stringOrComment = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|#.*`)
	untypedVariable = regexp.MustCompile(`(?m)\b(?:var|const) \w+ *(?:=|$)|\bfor \w+ in\b`)
	signature       = regexp.MustCompile(`\b(func ?\w*|signal \w+)\(((?:[^()]|\([^()]*\))*)\)( ->)?`)
	untypedArgument = regexp.MustCompile(`(?:^|,)\s*\w+\s*(?:=|,|$)`)
	nested          = regexp.MustCompile(`\([^()]*\)|\[[^\[\]]*\]`)
)

// untypedDeclarations stands in for the engine's warning, which release builds such as the pinned one lack.
func untypedDeclarations(script string) []string {
	code := stringOrComment.ReplaceAllString(script, "")
	found := untypedVariable.FindAllString(code, -1)
	for _, match := range signature.FindAllStringSubmatch(code, -1) {
		lacksResult := strings.HasPrefix(match[1], "func") && match[3] == ""
		if lacksResult || untypedArgument.MatchString(nested.ReplaceAllString(match[2], "")) {
			found = append(found, match[0])
		}
	}
	return found
}

func TestEveryDeclarationIsTyped(t *testing.T) {
	p := testProject(t)
	for _, name := range p.scripts() {
		for _, declaration := range untypedDeclarations(string(p[name])) {
			t.Errorf("%s: %q lacks a type", name, declaration)
		}
	}
	for _, untyped := range []string{
		"var a = 1", "var a", "const A = 1", "for a in b:", "func f():", "func f(a) -> void:",
		"func f(a: int, b = 1) -> void:", "signal s(a)", "b.map(func(a: int): return a)",
	} {
		if len(untypedDeclarations(untyped)) != 1 {
			t.Errorf("%q passes as typed", untyped)
		}
	}
}

func TestTheAddonCallsNothingThatDecodesObjects(t *testing.T) {
	decoder := regexp.MustCompile(`bytes_to_var|str_to_var|decode_var|get_var|to_native|dict_to_inst|allow_object|\bload\(|Marshalls|Expression|eval`)
	p := exampleProject(t)
	for _, name := range p.scripts() {
		if found := decoder.Find(p[name]); found != nil {
			t.Errorf("%s uses %s", name, found)
		}
	}
}
