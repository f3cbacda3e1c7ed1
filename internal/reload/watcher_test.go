package reload

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A watched file runs in a synctest bubble, and refuses the content "bad".
type watched struct {
	*Watcher
	t    *testing.T
	path string

	mu      sync.Mutex
	applied []string
	errors  int
}

func (w *watched) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.errors += strings.Count(string(line), "level=ERROR")
	return len(line), nil
}

func (w *watched) record(contents [][]byte) error {
	if string(contents[0]) == "bad" {
		return errors.New("refused")
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.applied = append(w.applied, string(contents[0]))
	return nil
}

func (w *watched) save(content string) {
	if err := os.WriteFile(w.path, []byte(content), 0o600); err != nil {
		w.t.Fatal(err)
	}
}

func (w *watched) expect(after time.Duration, errors int, applied ...string) {
	w.t.Helper()
	time.Sleep(after)
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.errors != errors || !slices.Equal(w.applied, applied) {
		w.t.Fatalf("applied %q with %d errors, want %q with %d", w.applied, w.errors, applied, errors)
	}
}

func watch(t *testing.T, test func(*watched)) {
	synctest.Test(t, func(t *testing.T) {
		w := &watched{t: t, path: filepath.Join(t.TempDir(), "secret")}
		w.save("one")
		var err error
		w.Watcher, err = Load(w.record, w.path)
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go w.Run(ctx, slog.New(slog.NewTextHandler(w, nil)))
		test(w)
	})
}

func TestAChangeAppliesOnceItIsStableAndAFailureIsLoggedOnce(t *testing.T) {
	watch(t, func(w *watched) {
		w.save("tw")
		w.expect(watchInterval, 0, "one")
		w.save("two")
		w.expect(time.Minute, 0, "one", "two")
		w.save("bad")
		w.expect(time.Minute, 1, "one", "two")
		if err := os.Remove(w.path); err != nil {
			w.t.Fatal(err)
		}
		w.expect(time.Minute, 2, "one", "two")
	})
}

func TestReloadAppliesAtOnceAndRepeatsAFailure(t *testing.T) {
	watch(t, func(w *watched) {
		w.save("two")
		w.Reload()
		w.expect(0, 0, "one", "two")
		w.save("bad")
		w.expect(time.Minute, 1, "one", "two")
		w.Reload()
		w.expect(0, 2, "one", "two")
	})
}
