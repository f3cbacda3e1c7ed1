package reload

import (
	"path/filepath"
	"sync"
)

// An Overlay has contents that watchers use instead of those on disk, for files
// that nobody updates any more. The zero value is empty, and it is safe for concurrent use.
type Overlay struct {
	mu       sync.Mutex
	contents map[string][]byte // by clean path
}

// Set replaces some files, by path. Watchers see all of the change or none.
func (o *Overlay) Set(files map[string][]byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.contents == nil {
		o.contents = map[string][]byte{}
	}
	for path, content := range files {
		o.contents[filepath.Clean(path)] = content
	}
}

func (o *Overlay) applyTo(files *Snapshot) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for path := range files.Contents {
		if content, ok := o.contents[filepath.Clean(path)]; ok {
			files.Contents[path] = content
		}
	}
}
