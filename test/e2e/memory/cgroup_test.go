//go:build e2e && linux

package memory

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

const cgroupRoot = "/sys/fs/cgroup"

// A cgroup limits the memory of the processes that a test puts in it.
type cgroup struct {
	t        *testing.T
	dir      string
	peakFile string
}

// newCgroup makes a cgroup without swap. Make it before its processes, so that they end first.
func newCgroup(t *testing.T, limit int) cgroup {
	t.Helper()
	// In version 2, a cgroup with processes cannot limit its children, so use the root.
	parent := cgroupRoot
	limitFile, peakFile := "memory.max", "memory.peak"
	swapFile := "memory.swap.max"
	if own, isVersion1 := ownMemoryCgroup(t); isVersion1 {
		parent = filepath.Join(cgroupRoot, "memory", own)
		limitFile, peakFile = "memory.limit_in_bytes", "memory.max_usage_in_bytes"
		swapFile = "memory.swappiness"
	}
	dir, err := os.MkdirTemp(parent, "bobbin-test-")
	if err != nil {
		t.Fatalf("this test needs root and a writable memory cgroup: %v", err)
	}
	t.Cleanup(func() { check(t, os.Remove(dir)) })
	check(t, os.WriteFile(filepath.Join(dir, limitFile), []byte(strconv.Itoa(limit)), 0))
	if _, err := os.Stat(filepath.Join(dir, swapFile)); !errors.Is(err, os.ErrNotExist) { // a kernel without swap lacks it
		check(t, os.WriteFile(filepath.Join(dir, swapFile), []byte("0"), 0))
	}
	return cgroup{t: t, dir: dir, peakFile: peakFile}
}

func ownMemoryCgroup(t *testing.T) (path string, isVersion1 bool) {
	list, err := os.ReadFile("/proc/self/cgroup")
	check(t, err)
	for line := range strings.Lines(string(list)) {
		if _, path, found := strings.Cut(strings.TrimSpace(line), ":memory:"); found {
			return path, true
		}
	}
	return "", false
}

// command returns a command that runs program in the cgroup.
func (c cgroup) command(program string) []string {
	return []string{"sh", "-c", `echo $$ > "$0/cgroup.procs" && exec "$@"`, c.dir, program}
}

// peak returns the most memory that was in use, for the test's log.
func (c cgroup) peak() string {
	text, err := os.ReadFile(filepath.Join(c.dir, c.peakFile))
	if err != nil {
		return err.Error()
	}
	bytes, err := strconv.Atoi(strings.TrimSpace(string(text)))
	check(c.t, err)
	return strconv.Itoa(bytes>>20) + " MiB"
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
