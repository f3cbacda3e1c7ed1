package manifest

import (
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
)

func TestSpecsGetTheCRDsVerdict(t *testing.T) {
	for _, c := range spectest.Cases() {
		got := Parse([]byte(c.Manifest))
		switch {
		case c.Mistake == "" && (len(got.Problems) > 0 || len(got.Resources) != 1):
			t.Errorf("%s is refused: %v", c.Spec, got.Problems)
		case c.Mistake == "":
		case len(got.Problems) != 1 || len(got.Resources) > 0:
			t.Errorf("%s has the problems %v, want just %s", c.Spec, got.Problems, c.Mistake)
		case !strings.HasPrefix(summary(got), "4: "+c.Mistake):
			t.Errorf("%s: got %s, want 4: %s", c.Spec, summary(got), c.Mistake)
		}
	}
}

func TestARewordedRuleIsStillChecked(t *testing.T) {
	rule := resourceSchema().Properties["spec"].Properties["channelName"].Rules[0]
	rule.Message = "needs some text"
	var r reader
	r.check(&yaml.Node{Kind: yaml.ScalarNode, Value: " "}, &schema{Type: "string", Rules: []celRule{rule}}, "name")
	if len(r.Problems) != 1 || r.Problems[0].Message != rule.Message {
		t.Errorf("got %v", r.Problems)
	}
}

// A new marker on the spec must not go unchecked in files.
func TestTheCheckerKnowsAllThatTheCRDAsks(t *testing.T) {
	var walk func(path string, s *schema)
	walk = func(path string, s *schema) {
		if s == nil {
			return
		}
		harmless := []string{"description", "default", "format"}
		if s.IntOrString {
			harmless = append(harmless, "anyOf", "pattern") // those of any quantity; the CEL rule is narrower
		}
		for keyword := range s.Other {
			if !slices.Contains(harmless, keyword) {
				t.Errorf("%s: the keyword %s is not checked", path, keyword)
			}
		}
		if (s.Minimum == nil) != (s.Maximum == nil) || s.Items != nil && (s.MaxItems == 0 || s.Items.Type != "string") {
			t.Errorf("%s: numbers need both bounds, and lists a bound and items of text", path)
		}
		for _, rule := range s.Rules {
			if goEquivalent(rule.Expression) == nil {
				t.Errorf("%s: the rule %q has no equivalent in Go", path, rule.Expression)
			}
		}
		walk(path+"[]", s.Items)
		walk(path+".*", s.Values)
		for name, property := range s.Properties {
			walk(path+"."+name, property)
		}
	}
	walk("spec", resourceSchema().Properties["spec"])
	if rules := resourceSchema().Rules; len(rules) != 1 || !strings.Contains(rules[0].Expression, "oldSelf") {
		t.Errorf("only the rule on changes, which files do not have, may stand on the whole resource: %v", rules)
	}
}
