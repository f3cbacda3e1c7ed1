// Plaincheck lists Go statements that do more than one thing: an if or switch
// head that changes state, and an assignment of three or more separate values.
//
//	go run ./tools/plaincheck PATH...
//
// It parses files without building them, so it covers all systems and build tags.
package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	if err := run(os.Stdout, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "plaincheck:", err)
		os.Exit(1)
	}
}

func run(out io.Writer, roots []string) error {
	if len(roots) == 0 {
		return errors.New("name at least one file or directory")
	}
	fset := token.NewFileSet()
	count := 0
	for _, root := range roots {
		paths, err := goFiles(root)
		if err != nil {
			return err
		}
		for _, path := range paths {
			file, err := parser.ParseFile(fset, path, nil, parser.ParseComments|parser.SkipObjectResolution)
			if err != nil {
				return err
			}
			for _, f := range check(file) {
				fmt.Fprintf(out, "%s: %s\n", fset.Position(f.pos), f.message)
				count++
			}
		}
	}
	if count > 0 {
		return fmt.Errorf("statements to rewrite: %d", count)
	}
	return nil
}

// goFiles lists the Go files at or below root, without those of hidden directories and npm packages.
func goFiles(root string) ([]string, error) {
	var paths []string
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && (entry.Name() == "node_modules" || strings.HasPrefix(entry.Name(), ".")):
			return filepath.SkipDir
		case !entry.IsDir() && filepath.Ext(path) == ".go":
			paths = append(paths, path)
		}
		return nil
	})
	return paths, err
}

type finding struct {
	pos     token.Pos
	message string
}

// check returns the statements of a file that break a rule. Generated files have none.
func check(file *ast.File) []finding {
	if ast.IsGenerated(file) {
		return nil
	}
	var findings []finding
	checkHead := func(init ast.Stmt) {
		if init != nil && !isDeclaration(init) {
			findings = append(findings, finding{init.Pos(), "the head of an if or switch may only declare; put this on a line of its own"})
		}
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.IfStmt:
			checkHead(node.Init)
		case *ast.SwitchStmt:
			checkHead(node.Init)
		case *ast.TypeSwitchStmt:
			checkHead(node.Init)
		case *ast.AssignStmt:
			if len(node.Rhs) >= 3 {
				findings = append(findings, finding{node.Pos(), "three or more values in one assignment; give each a line"})
			}
		}
	}
	return findings
}

func isDeclaration(stmt ast.Stmt) bool {
	assign, ok := stmt.(*ast.AssignStmt)
	return ok && assign.Tok == token.DEFINE
}
