//go:build compat

package compat

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/testutil/lastrelease"
)

// commandTimeout allows for a build with an empty cache.
const commandTimeout = 15 * time.Minute

// A tree is the directory of one version's source, with its programs in bin/.
type tree string

func (tr tree) path(name string) string { return filepath.Join(string(tr), name) }
func (tr tree) bobbin() string          { return tr.path("bin/bobbin") }

// released and today are set once, before the tests run.
var released, today tree

func TestMain(m *testing.M) {
	if err := prepareTrees(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

func prepareTrees() error {
	root, err := filepath.Abs("../..")
	if err != nil {
		return err
	}
	dir, err := lastrelease.Unpack(context.Background(), root)
	if err != nil {
		return err
	}
	released, today = tree(dir), tree(root)
	var running sync.WaitGroup
	errs := make([]error, 2)
	for i, tr := range []tree{released, today} {
		running.Go(func() { _, errs[i] = run(string(tr), nil, "go", "build", "-o", "bin/", "./cmd/...") })
	}
	running.Wait()
	return errors.Join(errs...)
}

// run returns a command's standard output. Its error holds all that the command printed.
func run(dir string, env []string, command ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commandTimeout)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), env...)
	cmd.Stderr = &stderr
	cmd.WaitDelay = time.Second
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return string(out), nil
}

func mustRun(t *testing.T, dir string, command ...string) string {
	t.Helper()
	out, err := run(dir, nil, command...)
	check(t, err)
	return out
}

// tool builds a program that is pinned in a module under tools/, and returns its path.
func tool(t *testing.T, module, name string) string {
	t.Helper()
	return strings.TrimSpace(mustRun(t, string(today), "go", "tool", "-n", "-modfile=tools/"+module+"/go.mod", name))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return string(content)
}

// newTree returns a temporary tree with the given files.
func newTree(t *testing.T, files map[string]string) tree {
	t.Helper()
	tr := tree(t.TempDir())
	for name, content := range files {
		check(t, os.MkdirAll(filepath.Dir(tr.path(name)), 0o755))
		check(t, os.WriteFile(tr.path(name), []byte(content), 0o755))
	}
	return tr
}

// missing returns an error that names each entry of the old list that the new list lacks.
// An empty old list is an error too, since it would let everything pass.
func missing(before, after []string) error {
	if len(before) == 0 {
		return errors.New("found nothing in the release to compare")
	}
	var errs []error
	for _, entry := range slices.Compact(slices.Sorted(slices.Values(before))) {
		if !slices.Contains(after, entry) {
			errs = append(errs, fmt.Errorf("gone: %s", entry))
		}
	}
	return errors.Join(errs...)
}

// wantFailure fails the test unless a check's error has all the given texts.
func wantFailure(t *testing.T, err error, texts ...string) {
	t.Helper()
	if err == nil {
		t.Fatal("the check does not notice")
	}
	for _, text := range texts {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("the check does not say %q, only:\n%v", text, err)
		}
	}
}
