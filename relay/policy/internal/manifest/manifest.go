// Package manifest reads RelayChannels from YAML or JSON text, and checks them
// against the CRD as the API server would, naming the line of each mistake.
package manifest

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

const (
	kind        = "RelayChannel"
	maxProblems = 20
	// maxSteps and maxNesting stop aliases from making a small file endless.
	maxSteps, maxNesting = 5_000_000, 32
)

// A Resource is a valid RelayChannel and the line on which it starts.
type Resource struct {
	v1alpha1.RelayChannel
	Line int
}

// A Problem is one mistake. Line is 0 and Field is empty where they are unknown.
type Problem struct {
	Line           int
	Field, Message string
}

// Contents are what one file holds.
type Contents struct {
	Resources []Resource
	// Others counts the objects of other kinds.
	Others   int
	Problems []Problem
}

// Parse reads all documents of a file.
func Parse(file []byte) Contents {
	r := reader{}
	text, problem := decodeText(file)
	var documents []*yaml.Node
	if problem == nil {
		documents, problem = parseDocuments(text)
	}
	for _, document := range documents {
		r.readObject(document, 0)
	}
	if r.steps > maxSteps {
		r.Problems = []Problem{{Message: "the file's aliases expand to too much"}}
	}
	if problem != nil {
		r.Problems = append(r.Problems, *problem)
	}
	return r.Contents
}

type reader struct {
	Contents
	steps, mistakes int
}

func (r *reader) report(at *yaml.Node, field, format string, args ...any) {
	r.mistakes++
	if len(r.Problems) < maxProblems {
		r.Problems = append(r.Problems, Problem{at.Line, field, fmt.Sprintf(format, args...)})
	} else if r.mistakes == maxProblems+1 {
		r.Problems = append(r.Problems, Problem{Message: "further mistakes are not shown"})
	}
}

// countStep counts a step, and reports whether the file is still within maxSteps and maxNesting.
func (r *reader) countStep(nesting int) bool {
	r.steps++
	if nesting > maxNesting {
		r.steps += maxSteps
	}
	return r.steps <= maxSteps
}

func (r *reader) readObject(node *yaml.Node, nesting int) {
	node = resolve(node)
	switch {
	case !r.countStep(nesting) || isNull(node):
	case node.Kind == yaml.SequenceNode:
		for _, item := range node.Content {
			r.readObject(item, nesting+1)
		}
	case node.Kind != yaml.MappingNode:
		r.report(node, "", "expected an object with apiVersion and kind, not %s", describe(node))
	default:
		r.readKind(node, nesting)
	}
}

func (r *reader) readKind(node *yaml.Node, nesting int) {
	before := r.mistakes
	object := r.fields(node, "", 0)
	version, given := object.value("apiVersion"), object.value("kind")
	group, _, _ := strings.Cut(version.Value, "/")
	want := v1alpha1.GroupVersion
	switch {
	case given.Value == "":
		r.report(node, "kind", "is required")
	case given.Value == "List" || given.Value == kind+"List":
		for _, f := range object {
			if f.name == "items" {
				r.readObject(f.value, nesting+1)
			} else if f.name != "apiVersion" && f.name != "kind" && f.name != "metadata" {
				r.report(f.key, fieldPath("", f.name), "unknown field; a list holds its objects in items")
			}
		}
	case !strings.EqualFold(group, want.Group) && !strings.EqualFold(given.Value, kind):
		r.Others++
	case given.Value != kind:
		r.report(given, "kind", "must be %s, not %s", kind, describe(given))
	case version.Value == "":
		r.report(node, "apiVersion", "is required, and must be %s", want)
	case version.Value != want.String():
		r.report(version, "apiVersion", "must be %s, not %s", want, describe(version))
	default:
		if resource := r.readResource(node, object); r.mistakes == before {
			r.Resources = append(r.Resources, resource)
		}
	}
}

func (r *reader) readResource(node *yaml.Node, object fields) Resource {
	resource := Resource{Line: node.Line}
	resource.Name = r.readName(node, object.value("metadata"))
	root := resourceSchema()
	for _, f := range object {
		if root.Properties[f.name] == nil {
			r.reportUnknown(f, "", keys(root.Properties))
		}
	}
	if spec := object.value("spec"); !isNull(spec) {
		encoded, err := json.Marshal(r.check(spec, root.Properties["spec"], "spec"))
		if err == nil {
			err = json.Unmarshal(encoded, &resource.Spec)
		}
		if err != nil {
			r.report(spec, "spec", "%v", err)
		}
	}
	return resource
}

// describe shows a value in a message, shortened and with its control characters escaped.
func describe(node *yaml.Node) string {
	switch node.Kind {
	case yaml.MappingNode:
		return "an object"
	case yaml.SequenceNode:
		return "a list"
	}
	if _, isText := scalar(node).(string); isText || node.Style != 0 {
		return fmt.Sprintf("%.60q", node.Value)
	}
	if isNull(node) {
		return "nothing"
	}
	return fmt.Sprintf("%.60s", node.Value)
}

func fieldPath(parent, name string) string {
	if quoted := strconv.QuoteToASCII(name); name == "" || len(name) > 60 || quoted[1:len(quoted)-1] != name {
		name = fmt.Sprintf("%+.60q", name)
	}
	if parent == "" {
		return name
	}
	return parent + "." + name
}
