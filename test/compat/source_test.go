//go:build compat

package compat

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// parseSource returns the Go files below some directories of a tree, without tests, by relative directory.
func parseSource(t *testing.T, tr tree, dirs ...string) map[string][]*ast.File {
	t.Helper()
	packages := map[string][]*ast.File{}
	for _, dir := range dirs {
		check(t, filepath.WalkDir(tr.path(dir), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			name := strings.TrimPrefix(filepath.Dir(path), string(tr)+"/")
			packages[name] = append(packages[name], file)
			return err
		}))
	}
	return packages
}

func stringLiterals(files []*ast.File) []string {
	var texts []string
	for _, file := range files {
		for node := range ast.Preorder(file) {
			if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				text, _ := strconv.Unquote(literal.Value) // the parser has accepted it
				texts = append(texts, text)
			}
		}
	}
	return texts
}
