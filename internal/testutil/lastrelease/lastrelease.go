// Package lastrelease gives tests the source of the last release, from git history.
package lastrelease

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// Commit is the last release.
const Commit = "2753de622c6a9d6e7974e2b2749c54d403544a97"

// Unpack returns a directory with the release's source, taken from the repository at root.
// It is always the same directory, because Go's build cache is keyed by it.
func Unpack(ctx context.Context, root string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "bobbin", Commit)
	if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
		return dir, nil
	}
	if err := unpack(ctx, root, dir); err != nil {
		return "", fmt.Errorf("unpack the release (a shallow clone needs `git fetch --unshallow`): %w", err)
	}
	return dir, nil
}

// unpack renames the tree into place, so that an interrupted run leaves no half of one.
func unpack(ctx context.Context, root, dir string) error {
	parent := filepath.Dir(dir)
	if err := os.MkdirAll(parent, 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(parent, "unpack-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	archive := filepath.Join(work, "tree.tar")
	for _, cmd := range []*exec.Cmd{
		exec.CommandContext(ctx, "git", "-C", root, "archive", "--prefix=tree/", "--output="+archive, Commit),
		exec.CommandContext(ctx, "tar", "-C", work, "-xf", archive),
	} {
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", cmd, err, out)
		}
	}
	return os.Rename(filepath.Join(work, "tree"), dir)
}
