package manifest

import (
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A field is one entry of a mapping.
type field struct {
	name       string
	key, value *yaml.Node
}

type fields []field

func (all fields) find(name string) (field, bool) {
	if i := slices.IndexFunc(all, func(f field) bool { return f.name == name }); i >= 0 {
		return all[i], true
	}
	return field{}, false
}

// value returns a null for a field that is absent.
func (all fields) value(name string) *yaml.Node {
	if f, ok := all.find(name); ok {
		return f.value
	}
	return &yaml.Node{Kind: yaml.ScalarNode}
}

// fields lists a mapping's entries, with those that it merges in by <<.
func (r *reader) fields(mapping *yaml.Node, path string, nesting int) fields {
	var all, merged fields
	lines := map[string]int{}
	for i := 0; i+1 < len(mapping.Content) && r.countStep(nesting); i += 2 {
		key, value := resolve(mapping.Content[i]), resolve(mapping.Content[i+1])
		line, repeated := lines[key.Value]
		switch {
		case key.Kind != yaml.ScalarNode:
			r.report(key, path, "a field's name must be text, not %s", describe(key))
		case key.ShortTag() == "!!merge":
			merged = append(merged, r.merge(value, path, nesting+1)...)
		case repeated:
			r.report(key, fieldPath(path, key.Value), "is already set on line %d; separate two resources with ---", line)
		default:
			lines[key.Value] = key.Line
			all = append(all, field{key.Value, key, value})
		}
	}
	for _, f := range merged {
		if _, overridden := lines[f.name]; !overridden {
			lines[f.name] = f.key.Line
			all = append(all, f)
		}
	}
	return all
}

func (r *reader) merge(source *yaml.Node, path string, nesting int) fields {
	var all fields
	switch {
	case !r.countStep(nesting):
	case source.Kind == yaml.MappingNode:
		all = r.fields(source, path, nesting)
	case source.Kind == yaml.SequenceNode:
		for _, item := range source.Content {
			all = append(all, r.merge(resolve(item), path, nesting+1)...)
		}
	default:
		r.report(source, path, "<< must be followed by an object, not %s", describe(source))
	}
	return all
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }

// scalar returns the string, bool, int64 or float64 that kubectl would make of a node, or else nil.
func scalar(node *yaml.Node) any {
	var number float64
	var flag bool
	switch tag := node.ShortTag(); {
	case node.Kind != yaml.ScalarNode || tag == "!!null":
		return nil
	case tag == "!!int" || tag == "!!float":
		if node.Decode(&number) != nil {
			return nil
		}
		if number == math.Trunc(number) && math.Abs(number) < 1<<62 {
			return int64(number)
		}
		return number
	case (tag == "!!bool" || node.Style == 0) && node.Decode(&flag) == nil: // also yes, no, on and off
		return flag
	}
	return node.Value
}

// looksOctal reports whether YAML would take a number such as 010 for 8.
func looksOctal(node *yaml.Node) bool {
	digits := strings.TrimLeft(node.Value, "+-")
	return len(digits) > 1 && digits[0] == '0' && strings.Trim(digits, "0123456789") == ""
}
