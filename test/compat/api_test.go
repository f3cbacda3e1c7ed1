//go:build compat

package compat

import (
	"errors"
	"fmt"
	"go/ast"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const modulePath = "github.com/bobbin-relay/bobbin"

func compareGoAPI(t *testing.T, before, after tree) error {
	apidiff := tool(t, "apidiff", "apidiff")
	export := filepath.Join(t.TempDir(), "export")
	mustRun(t, string(before), apidiff, "-m", "-w", export, modulePath)
	// apidiff exits with 0 whatever it finds.
	if report := mustRun(t, string(after), apidiff, "-m", "-incompatible", export, modulePath); report != "" {
		return errors.New("incompatible changes:\n" + report)
	}
	return nil
}

func TestGoAPI(t *testing.T) {
	t.Parallel()
	check(t, compareGoAPI(t, released, today))
}

func TestGoAPICheckNoticesABreak(t *testing.T) {
	t.Parallel()
	module := func(source string) tree {
		return newTree(t, map[string]string{"go.mod": "module " + modulePath + "\ngo 1.26\n", "client/a.go": "package client\n" + source})
	}
	before := module("func Dial() {}\ntype Event interface{ A() }\ntype Peer struct{ ID int }")
	after := module("type Event interface{ A(); B() }\ntype Peer struct{ ID int; Tags []string }")
	wantFailure(t, compareGoAPI(t, before, after), "Dial: removed", "Event.B: added", "Peer: old is comparable")
}

// jsonNames lists the JSON names of the fields under api/, since apidiff ignores struct tags.
func jsonNames(t *testing.T, tr tree) []string {
	var names []string
	for dir, files := range parseSource(t, tr, "api") {
		for _, file := range files {
			typeName := ""
			for node := range ast.Preorder(file) {
				if spec, ok := node.(*ast.TypeSpec); ok {
					typeName = spec.Name.Name
				}
				if field, ok := node.(*ast.Field); ok && field.Tag != nil {
					name, _, _ := strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("json"), ",")
					names = append(names, fmt.Sprintf("JSON field %q of %s.%s", name, dir, typeName))
				}
			}
		}
	}
	return names
}

func TestJSONFields(t *testing.T) {
	t.Parallel()
	check(t, missing(jsonNames(t, released), jsonNames(t, today)))
}

func TestJSONCheckNoticesARenamedField(t *testing.T) {
	t.Parallel()
	const file = "api/admin/v1/types.go"
	changed := newTree(t, map[string]string{file: strings.Replace(readFile(t, released.path(file)), `json:"owner"`, `json:"node"`, 1)})
	wantFailure(t, missing(jsonNames(t, released), jsonNames(t, changed)), `"owner" of api/admin/v1.Channel`)
}

func compareProtos(t *testing.T, before, after tree) error {
	_, err := run(string(after), nil, tool(t, "proto", "buf"), "breaking", "--against", string(before))
	return err
}

func TestProtos(t *testing.T) {
	t.Parallel()
	check(t, compareProtos(t, released, today))
}

func TestProtoCheckNoticesARemovedMethod(t *testing.T) {
	t.Parallel()
	const file = "api/backend/v1/backend.proto"
	changed := newTree(t, map[string]string{
		"buf.yaml": readFile(t, today.path("buf.yaml")),
		file:       strings.Replace(readFile(t, released.path(file)), "rpc Kick(", "rpc Remove(", 1),
	})
	wantFailure(t, compareProtos(t, released, changed), `RPC "Kick"`)
}
