package manifest

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"k8s.io/apimachinery/pkg/api/resource"
)

// A celRule is one of the CRD's x-kubernetes-validations.
type celRule struct {
	Expression string `yaml:"rule"`
	Message    string `yaml:"message"`
	FieldPath  string `yaml:"fieldPath"`
}

func (r *reader) checkRules(node *yaml.Node, value any, rules []celRule, path string) {
	for _, rule := range rules {
		if goEquivalent(rule.Expression)(value) {
			continue
		}
		at := node
		if f, ok := r.fields(node, path, 0).find(strings.TrimPrefix(rule.FieldPath, ".")); ok {
			at = f.key
		}
		r.report(at, path+rule.FieldPath, "%s", rule.Message)
	}
}

// goEquivalent returns a CEL expression as a Go function, so that the relay needs no
// CEL interpreter. The function takes a value that has passed its type check.
//
// An unknown expression gives nil, so editing one in the CRD fails this package's
// tests until it is edited here too. test/e2e/operator compares the results.
func goEquivalent(expression string) func(any) bool {
	switch expression {
	case `self.trim() != ''`:
		return typed(func(name string) bool { return strings.TrimSpace(name) != "" })
	case `size(bytes(self)) <= 255`:
		return typed(func(name string) bool { return len(name) <= 255 })
	case `!self.matches('[\\x00-\\x1f\\x7f-\\x9f]')`:
		return typed(func(name string) bool { return !strings.ContainsFunc(name, unicode.IsControl) })
	case `type(self) == int ? self >= 1 && self <= 1073741824 : self.matches('` + sizePattern.String() + `')` +
		` && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Gi')) <= 0`:
		return isMessageSize
	case `self.all(t, size(t) >= 1 && size(t) <= 255)`:
		return typed(topicsHaveNames)
	case `self.all(a, self.exists_one(b, self[a] == self[b]))`:
		return typed(subchannelsDiffer)
	case `!(has(self.ttlSecondsAfterEmpty) && has(self.prefix) && self.prefix)`:
		return typed(func(spec map[string]any) bool { return spec["ttlSecondsAfterEmpty"] == nil || spec["prefix"] != true })
	case `!(has(self.closeWhenMasterLeaves) && self.closeWhenMasterLeaves && has(self.master) && self.master == 'None')`:
		return typed(func(spec map[string]any) bool {
			return spec["closeWhenMasterLeaves"] != true || spec["master"] != "None"
		})
	case `!(has(self.propertyWriters) && self.propertyWriters == 'Master' && has(self.master) && self.master == 'None')`:
		return typed(func(spec map[string]any) bool { return spec["propertyWriters"] != "Master" || spec["master"] != "None" })
	}
	return nil
}

func typed[T any](check func(T) bool) func(any) bool {
	return func(value any) bool { return check(value.(T)) }
}

var sizePattern = regexp.MustCompile(`^[0-9]+([.][0-9]+)?(k|M|G|Ki|Mi|Gi)?$`)

func isMessageSize(value any) bool {
	const largest = 1 << 30
	text, isText := value.(string)
	if !isText {
		return value.(int64) >= 1 && value.(int64) <= largest
	}
	if !sizePattern.MatchString(text) {
		return false
	}
	size, err := resource.ParseQuantity(text)
	return err == nil && size.CmpInt64(1) >= 0 && size.CmpInt64(largest) <= 0
}

func topicsHaveNames(topics map[string]any) bool {
	for topic := range topics {
		if topic == "" || utf8.RuneCountInString(topic) > 255 {
			return false
		}
	}
	return true
}

func subchannelsDiffer(topics map[string]any) bool {
	subchannels := map[any]bool{}
	for _, subchannel := range topics {
		subchannels[subchannel] = true
	}
	return len(subchannels) == len(topics)
}
