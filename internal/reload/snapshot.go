package reload

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"os"
	"strconv"
	"strings"
	"time"
)

// MaxBytes bounds all files of one snapshot together.
const MaxBytes = 16 << 20

// A Snapshot is what some files held at one moment. The zero value is empty.
type Snapshot struct {
	// Contents are keyed by path.
	Contents map[string][]byte
	// Modified is the time of the latest edit, for readers that record it.
	Modified time.Time

	size int
}

// Add reads one more file.
func (s *Snapshot) Add(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, int64(MaxBytes-s.size+1)))
	if err != nil {
		return err
	}
	s.size += len(content)
	if s.size > MaxBytes {
		return fmt.Errorf("%s: the files are larger than %d MiB in all", DisplayPath(path), MaxBytes>>20)
	}
	if s.Contents == nil {
		s.Contents = map[string][]byte{}
	}
	s.Contents[path] = content
	return nil
}

// Equal reports whether both have the same files with the same contents.
func (s *Snapshot) Equal(other Snapshot) bool {
	return maps.EqualFunc(s.Contents, other.Contents, bytes.Equal)
}

// DisplayPath quotes a path that has unprintable characters.
func DisplayPath(path string) string {
	if strings.ContainsFunc(path, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(path)
	}
	return path
}
