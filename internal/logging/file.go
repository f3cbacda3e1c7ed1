package logging

import (
	"log/slog"
	"os"
	"sync/atomic"
)

// A File is a log file that can be rotated. It takes one writer at a time.
type File struct {
	path    string
	log     *slog.Logger
	current atomic.Pointer[os.File]
	stale   atomic.Bool
}

// OpenFile opens a file for appending, and creates it if need be. A failure to reopen it goes to log.
func OpenFile(path string, log *slog.Logger) (*File, error) {
	file, err := openForAppend(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, log: log}
	f.current.Store(file)
	return f, nil
}

func openForAppend(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

// Reopen makes the next write open the path again. It does not block, as opening a named pipe may.
func (f *File) Reopen() { f.stale.Store(true) }

func (f *File) Write(data []byte) (int, error) {
	if stale := f.stale.Swap(false); stale {
		f.reopen()
	}
	return f.current.Load().Write(data)
}

func (f *File) reopen() {
	file, err := openForAppend(f.path)
	if err != nil {
		f.log.Error("cannot reopen a log file; writing on to the old one", "cause", err)
		return
	}
	f.current.Swap(file).Close()
}

// Close closes the file.
func (f *File) Close() error { return f.current.Load().Close() }
