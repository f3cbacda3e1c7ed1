//go:build e2e

// Package chart renders the chart with Helm and tries its alerts with promtool. It needs no cluster.
package chart

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"
)

const (
	root        = "../../.."
	chart       = root + "/charts/bobbin"
	testCluster = root + "/test/cluster/testcluster"
	everything  = "../kubernetes/testdata/everything.yaml"
)

// run returns a command's standard output. Its error has all the output.
func run(t *testing.T, command ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", command[0], err, out, &stderr)
	}
	return string(out), nil
}

func mustRun(t *testing.T, command ...string) string {
	t.Helper()
	out, err := run(t, command...)
	must(t, err)
	return out
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func template(args ...string) []string {
	return templateOf(chart, args...)
}

func templateOf(path string, args ...string) []string {
	return append([]string{testCluster, "helm", "template", "bobbin", path, "--kube-version", "1.30.0"}, args...)
}

// A rendering has the chart's objects by KIND/NAME.
type rendering map[string]map[string]any

func render(t *testing.T, args ...string) rendering {
	t.Helper()
	return renderChart(t, chart, args...)
}

func renderChart(t *testing.T, path string, args ...string) rendering {
	t.Helper()
	objects := rendering{}
	for document := range strings.SplitSeq(mustRun(t, templateOf(path, args...)...), "\n---\n") {
		var object unstructured.Unstructured
		must(t, yaml.UnmarshalStrict([]byte(document), &object.Object))
		if object.GetKind() != "" {
			objects[object.GetKind()+"/"+object.GetName()] = object.Object
		}
	}
	return objects
}

// text returns a field as JSON, which is "null" if it or its object is absent.
func (r rendering) text(object string, path ...string) string {
	value, _, _ := unstructured.NestedFieldNoCopy(r[object], path...)
	text, _ := json.Marshal(value)
	return string(text)
}
