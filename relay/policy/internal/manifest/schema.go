package manifest

import (
	_ "embed"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

//go:embed bobbin.dev_relaychannels.yaml
var definition []byte

// A schema is the part of OpenAPI that the CRD's spec uses. A test fails if the CRD uses more.
type schema struct {
	Type        string             `yaml:"type"`
	IntOrString bool               `yaml:"x-kubernetes-int-or-string"`
	Enum        []string           `yaml:"enum"`
	Minimum     *int64             `yaml:"minimum"`
	Maximum     *int64             `yaml:"maximum"`
	MaxLength   int                `yaml:"maxLength"`
	Items       *schema            `yaml:"items"`
	MinItems    int                `yaml:"minItems"`
	MaxItems    int                `yaml:"maxItems"`
	ListType    string             `yaml:"x-kubernetes-list-type"`
	Properties  map[string]*schema `yaml:"properties"`
	Values      *schema            `yaml:"additionalProperties"`
	MaxValues   int                `yaml:"maxProperties"`
	Rules       []celRule          `yaml:"x-kubernetes-validations"`
	Other       map[string]any     `yaml:",inline"`
}

var resourceSchema = sync.OnceValue(func() *schema {
	var crd struct {
		Spec struct {
			Versions []struct{ Schema map[string]*schema }
		}
	}
	if err := yaml.Unmarshal(definition, &crd); err != nil {
		panic("the embedded CRD is broken: " + err.Error())
	}
	return crd.Spec.Versions[0].Schema["openAPIV3Schema"]
})

// check returns a node's value as JSON would hold it, or nil after reporting its mistakes.
func (r *reader) check(node *yaml.Node, s *schema, path string) any {
	before := r.mistakes
	var value any
	switch {
	case s.Type == "object" && node.Kind == yaml.MappingNode:
		value = r.checkObject(node, s, path)
	case s.Type == "array" && node.Kind == yaml.SequenceNode:
		value = r.checkList(node, s, path)
	default:
		value = r.checkScalar(node, s, path)
	}
	if r.mistakes == before {
		r.checkRules(node, value, s.Rules, path)
	}
	if r.mistakes > before {
		return nil
	}
	return value
}

func (r *reader) checkObject(node *yaml.Node, s *schema, path string) map[string]any {
	object := map[string]any{}
	for _, f := range r.fields(node, path, 0) {
		switch property := s.Properties[f.name]; {
		case s.Values != nil:
			object[f.name] = r.check(f.value, s.Values, fieldPath(path, f.name))
		case property == nil:
			r.reportUnknown(f, path, keys(s.Properties))
		case isNull(f.value) && f.value.Value == "":
			// Kubernetes would drop it. More often than not, a template's variable was unset.
			r.report(f.key, fieldPath(path, f.name), "has no value; give it one, or leave the field out")
		case !isNull(f.value):
			object[f.name] = r.check(f.value, property, fieldPath(path, f.name))
		}
	}
	if s.MaxValues > 0 && len(object) > s.MaxValues {
		r.report(node, path, "must have at most %d entries, not %d", s.MaxValues, len(object))
	}
	return object
}

func (r *reader) checkList(node *yaml.Node, s *schema, path string) []any {
	if n := len(node.Content); n < s.MinItems || n > s.MaxItems {
		r.report(node, path, "must have %d to %d items, not %d", s.MinItems, s.MaxItems, n)
		return nil
	}
	var list []any
	for i, item := range node.Content {
		item, path := resolve(item), path+"["+strconv.Itoa(i)+"]"
		value := r.check(item, s.Items, path)
		if s.ListType == "set" && value != nil && slices.Contains(list, value) {
			r.report(item, path, "%s is listed twice", describe(item))
		}
		list = append(list, value)
	}
	return list
}

func (r *reader) checkScalar(node *yaml.Node, s *schema, path string) any {
	value := scalar(node)
	text, isText := value.(string)
	number, isNumber := value.(int64)
	_, isFlag := value.(bool)
	fitsType := isText && s.Type == "string" || isNumber && s.Type == "integer" || isFlag && s.Type == "boolean" ||
		(isText || isNumber) && s.IntOrString
	switch {
	case len(s.Enum) > 0 && !slices.Contains(s.Enum, text):
		r.report(node, path, "must be one of %s, not %s", strings.Join(s.Enum, ", "), describe(node))
	case s.Type == "string" && !isText && value != nil:
		r.report(node, path, "must be text; put %s in quotes", describe(node))
	case !fitsType:
		r.report(node, path, "must be %s, not %s", s.expectation(), describe(node))
	case isNumber && looksOctal(node):
		r.report(node, path, "%s must not start with 0, which in YAML means octal", describe(node))
	case s.Minimum != nil && number < *s.Minimum, s.Maximum != nil && number > *s.Maximum:
		r.report(node, path, "must be from %d to %d, not %s", *s.Minimum, *s.Maximum, describe(node))
	case s.MaxLength > 0 && utf8.RuneCountInString(text) > s.MaxLength:
		r.report(node, path, "must be at most %d characters", s.MaxLength)
	}
	return value
}

func (s *schema) expectation() string {
	return map[string]string{
		"object": "an object", "array": "a list", "string": "text", "integer": "a whole number", "boolean": "true or false",
		"": "a whole number or text",
	}[s.Type]
}

func (r *reader) reportUnknown(f field, parent string, known []string) {
	path := fieldPath(parent, f.name)
	plain := strings.NewReplacer("_", "", "-", "", " ", "").Replace(f.name)
	if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, plain) }); i >= 0 {
		r.report(f.key, path, "unknown field; did you mean %s?", known[i])
	} else if resourceSchema().Properties["spec"].Properties[f.name] != nil {
		r.report(f.key, path, "unknown field; it belongs under spec")
	} else {
		r.report(f.key, path, "unknown field; the fields here are %s", strings.Join(known, ", "))
	}
}

func keys(properties map[string]*schema) []string { return slices.Sorted(maps.Keys(properties)) }
