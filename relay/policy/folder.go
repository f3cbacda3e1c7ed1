package policy

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bobbin-relay/bobbin/internal/reload"
)

// readFiles reads the named files, and the YAML and JSON files directly in the named folders.
// The snapshot's time is the latest of the files and their folders.
func readFiles(paths ...string) (reload.Snapshot, error) {
	var files reload.Snapshot
	for _, path := range paths {
		if err := addPath(&files, filepath.Clean(path), true); err != nil {
			return reload.Snapshot{}, err
		}
	}
	return files, nil
}

// addPath adds a file or folder. Of the paths that the user did not name, only regular files count.
func addPath(files *reload.Snapshot, path string, named bool) error {
	info, err := os.Stat(path) // follows the links of a mounted ConfigMap
	if err != nil {
		return err
	}
	if !named && !info.Mode().IsRegular() {
		return nil
	}
	if info.ModTime().After(files.Modified) {
		files.Modified = info.ModTime()
	}
	if !info.IsDir() {
		return files.Add(path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !isManifestName(entry.Name()) {
			continue
		}
		if err := addPath(files, filepath.Join(path, entry.Name()), false); err != nil {
			return err
		}
	}
	return nil
}

// isManifestName leaves out hidden files, which are an editor's or the kubelet's own.
func isManifestName(name string) bool {
	return !strings.HasPrefix(name, ".") && slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(name)))
}

// shrunk reports whether a file has lost lines or its end, as in the middle of a save.
func shrunk(before, after reload.Snapshot) bool {
	lineFeed := []byte("\n")
	for path, old := range before.Contents {
		current := after.Contents[path]
		lostLines := bytes.Count(current, lineFeed) < bytes.Count(old, lineFeed)
		lostEnd := len(current) < len(old) && bytes.HasPrefix(old, current)
		if lostLines || lostEnd {
			return true
		}
	}
	return false
}

// emptiedFile returns a file that has lost all its content, as after a failed save, or "".
func emptiedFile(before, after reload.Snapshot) string {
	for path, content := range after.Contents {
		if len(content) == 0 && len(before.Contents[path]) > 0 {
			return path
		}
	}
	return ""
}
