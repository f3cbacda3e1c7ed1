package main

import (
	"fmt"
	"os"
	"os/exec"
)

// build compiles the named commands, and returns them as files in the given folder.
func (r *release) build(system, arch, folder string, commands ...string) ([]file, error) {
	out, err := os.MkdirTemp("", "bobbin-dist")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(out)
	// The linker drops the debug information, so the compiler need not spend time on it.
	args := []string{"build", "-trimpath", "-gcflags=all=-dwarf=false", "-ldflags=-s -w -X main.version=" + r.version, "-o", out}
	for _, command := range commands {
		args = append(args, "./cmd/"+command)
	}
	compiler := exec.Command("go", args...)
	compiler.Dir = r.root
	compiler.Stdout = os.Stderr
	compiler.Stderr = os.Stderr
	compiler.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch)
	if err := compiler.Run(); err != nil {
		return nil, fmt.Errorf("build for %s/%s: %w", system, arch, err)
	}
	return collect(os.DirFS(out), ".", folder, 0o755)
}
