//go:build compat

package compat

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"
)

// An object is a decoded JSON or YAML mapping.
type object = map[string]any

func decode(t *testing.T, text string) object {
	t.Helper()
	var o object
	check(t, yaml.Unmarshal([]byte(text), &o))
	return o
}

// dig follows keys through nested objects, and returns nil if one is absent.
func dig(o object, keys ...string) object {
	for _, key := range keys {
		o, _ = o[key].(object)
	}
	return o
}

// asList returns a keyword's values, of which it may have none, one or a list.
func asList(value any) []any {
	if list, ok := value.([]any); ok || value == nil {
		return list
	}
	return []any{value}
}

// flatten returns the parts of a JSON schema by the path of the value that each describes.
func flatten(root object) map[string]object {
	parts := map[string]object{}
	var visit func(path string, schema object)
	visit = func(path string, schema object) {
		if schema == nil {
			return
		}
		if ref, ok := schema["$ref"].(string); ok {
			visit(path, dig(root, strings.Split(ref, "/")[1:]...))
			return
		}
		parts[path] = schema
		for name := range dig(schema, "properties") {
			visit(path+"."+name, dig(schema, "properties", name))
		}
		visit(path+"[]", dig(schema, "items"))
		visit(path+".*", dig(schema, "additionalProperties"))
	}
	visit("", root)
	return parts
}

// compareSchemas reports the fields, types and choices that are gone, and the fields that have become required.
func compareSchemas(before, after map[string]object) error {
	if len(before) < 2 {
		return errors.New("found no fields in the release to compare")
	}
	var errs []error
	for path, old := range before {
		now, ok := after[path]
		if !ok {
			errs = append(errs, fmt.Errorf("%s is gone", path))
			continue
		}
		for _, keyword := range []string{"type", "enum"} {
			for _, value := range asList(old[keyword]) {
				if now[keyword] != nil && !slices.Contains(asList(now[keyword]), value) {
					errs = append(errs, fmt.Errorf("%s no longer takes %v", path, value))
				}
			}
		}
		for _, name := range asList(now["required"]) {
			if !slices.Contains(asList(old["required"]), name) {
				errs = append(errs, fmt.Errorf("%s.%s has become required", path, name))
			}
		}
	}
	return errors.Join(errs...)
}

// compareBounds reports each lower or upper bound that is new or tighter.
func compareBounds(before, after map[string]object) error {
	var errs []error
	for path, old := range before {
		for keyword, value := range after[path] {
			bound, isNumber := value.(float64)
			oldBound, hadBound := old[keyword].(float64)
			raised := strings.HasPrefix(keyword, "min") && (!hadBound || bound > oldBound)
			lowered := strings.HasPrefix(keyword, "max") && (!hadBound || bound < oldBound)
			if isNumber && (raised || lowered) {
				errs = append(errs, fmt.Errorf("%s has a tighter %s", path, keyword))
			}
		}
	}
	return errors.Join(errs...)
}

func keyPaths(prefix string, values object) []string {
	var paths []string
	for key := range values {
		paths = append(paths, prefix+"."+key)
		paths = append(paths, keyPaths(prefix+"."+key, dig(values, key))...)
	}
	return paths
}

const (
	valuesFile       = "charts/bobbin/values.yaml"
	valuesSchemaFile = "charts/bobbin/values.schema.json"
	crdFile          = "config/crd/bobbin.dev_relaychannels.yaml"
)

func compareCharts(t *testing.T, before, after tree) error {
	values := func(tr tree) []string { return keyPaths("", decode(t, readFile(t, tr.path(valuesFile)))) }
	schema := func(tr tree) map[string]object { return flatten(decode(t, readFile(t, tr.path(valuesSchemaFile)))) }
	return errors.Join(missing(values(before), values(after)), compareSchemas(schema(before), schema(after)))
}

func TestChartValues(t *testing.T) {
	t.Parallel()
	check(t, compareCharts(t, released, today))
}

func TestChartCheckNoticesWhatIsGone(t *testing.T) {
	t.Parallel()
	edit := strings.NewReplacer("drainSeconds", "drain", `"IfNotPresent", "Never"`, `"IfNotPresent"`)
	changed := newTree(t, map[string]string{
		valuesFile:       edit.Replace(readFile(t, released.path(valuesFile))),
		valuesSchemaFile: edit.Replace(readFile(t, released.path(valuesSchemaFile))),
	})
	wantFailure(t, compareCharts(t, released, changed),
		"gone: .relay.drainSeconds", ".relay.drainSeconds is gone", ".image.pullPolicy no longer takes Never")
}

// crdSchema returns the parts of the schema of each served version, under the version's name.
func crdSchema(t *testing.T, tr tree) map[string]object {
	versions := object{}
	for _, entry := range asList(dig(decode(t, readFile(t, tr.path(crdFile))), "spec")["versions"]) {
		if version := entry.(object); version["served"] == true {
			versions[version["name"].(string)] = dig(version, "schema", "openAPIV3Schema")
		}
	}
	return flatten(object{"properties": versions})
}

func compareCRDs(t *testing.T, before, after tree) error {
	old, now := crdSchema(t, before), crdSchema(t, after)
	return errors.Join(compareSchemas(old, now), compareBounds(old, now))
}

func TestCRD(t *testing.T) {
	t.Parallel()
	check(t, compareCRDs(t, released, today))
}

func TestCRDCheckNoticesANarrowerSchema(t *testing.T) {
	t.Parallel()
	edit := strings.NewReplacer(" locked:", " closed:", "maximum: 65535", "maximum: 1000", "- Oldest", "- Eldest", "- lastTransitionTime", "- severity")
	changed := newTree(t, map[string]string{crdFile: edit.Replace(readFile(t, released.path(crdFile)))})
	wantFailure(t, compareCRDs(t, released, changed),
		"spec.locked is gone", "spec.maxPeers has a tighter maximum", "spec.master no longer takes Oldest", "severity has become required")
}
