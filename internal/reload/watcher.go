package reload

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"strings"
	"time"
)

const watchInterval = 500 * time.Millisecond

// A Watcher follows a fixed list of files, and applies each version of them once.
type Watcher struct {
	paths   []string
	apply   func(contents [][]byte) error
	overlay *Overlay
	// pipes has what was read from them at the start. A second read would find nothing, or block.
	pipes  map[string][]byte
	poller *Poller
	log    *slog.Logger

	tried  Snapshot
	result error // of applying tried
}

// Load reads the files and hands their contents, in order, to apply.
func Load(apply func(contents [][]byte) error, paths ...string) (*Watcher, error) {
	return new(Overlay).Load(apply, paths...)
}

// Load is like the function [Load], for files that the overlay may replace later.
func (o *Overlay) Load(apply func(contents [][]byte) error, paths ...string) (*Watcher, error) {
	w := &Watcher{paths: paths, apply: apply, overlay: o}
	files, err := w.read()
	if err != nil {
		return nil, err
	}
	w.pipes = pipesOf(files)
	w.poller = NewPoller(Source{Interval: watchInterval, Read: w.read, Apply: w.applyIfNew}, files)
	return w, w.try(files)
}

// Run applies each change until ctx ends. A change that fails leaves the last good one in force.
func (w *Watcher) Run(ctx context.Context, log *slog.Logger) {
	w.log = log
	w.poller.Run(ctx, func(err error) {
		log.Error("cannot reload; keeping what was loaded before", "cause", err)
	})
}

// Reload makes Run apply a change now. See [Poller.Reload].
func (w *Watcher) Reload() { w.poller.Reload() }

func (w *Watcher) read() (Snapshot, error) {
	files := Snapshot{Contents: maps.Clone(w.pipes)}
	for _, path := range w.paths {
		if _, done := files.Contents[path]; done {
			continue
		}
		if err := files.Add(path); err != nil {
			return Snapshot{}, err
		}
	}
	w.overlay.applyTo(&files)
	return files, nil
}

// pipesOf returns those of the files that are pipes or terminals, such as a shell's <(command).
func pipesOf(files Snapshot) map[string][]byte {
	pipes := map[string][]byte{}
	for path, content := range files.Contents {
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
			pipes[path] = content
		}
	}
	return pipes
}

func (w *Watcher) applyIfNew(files Snapshot, _ time.Duration) error {
	if files.Equal(w.tried) {
		return w.result
	}
	if err := w.try(files); err != nil {
		return err
	}
	w.log.Info("reloaded", "files", strings.Join(w.paths, ", "))
	return nil
}

func (w *Watcher) try(files Snapshot) error {
	contents := make([][]byte, len(w.paths))
	for i, path := range w.paths {
		contents[i] = files.Contents[path]
	}
	w.tried, w.result = files, nil
	if err := w.apply(contents); err != nil {
		w.result = fmt.Errorf("%s: %w", strings.Join(w.paths, ", "), err)
	}
	return w.result
}
