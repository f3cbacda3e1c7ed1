//go:build e2e

// Package sockety_test sends a large Sockety file between relay processes.
package sockety_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/sockety/socketytest"
)

const (
	mebibyte  = 1 << 20
	fileBytes = 1024 * mebibyte
	maxGrowth = 64 * mebibyte
)

// A slowWriter pauses after each mebibyte. Some pauses are long enough for every queue to fill.
type slowWriter struct {
	io.Writer
	written int
}

func (w *slowWriter) Write(p []byte) (int, error) {
	before := w.written
	w.written += len(p)
	switch {
	case before/(256*mebibyte) != w.written/(256*mebibyte):
		time.Sleep(3 * time.Second)
	case before/mebibyte != w.written/mebibyte:
		time.Sleep(20 * time.Millisecond)
	}
	return w.Writer.Write(p)
}

// memory reads a size from the kernel's status of a process.
func memory(t *testing.T, pid int, field string) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes int
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		t.Fatalf("read %s: %v", field, err)
	}
	return kibibytes << 10
}

func TestAGibibyteCrossesTwoNodesToASlowReader(t *testing.T) {
	// Without a byte rate, only the reader holds the sender back. The test client sends no heartbeats.
	c := nodetest.StartProcesses(t, 2, "--sockety-listen=127.0.0.1:0", "--max-byte-rate=0", "--idle-timeout=0")
	ann := socketytest.Enter(t, c.Addr(0, node.SocketyListener), "Ann", "room")
	bob := socketytest.Enter(t, c.Addr(1, node.SocketyListener), "Bob", "room")
	var before []int
	for _, p := range c.Nodes {
		before = append(before, memory(t, p.PID(), "VmRSS"))
	}

	sent, received := sha256.New(), sha256.New()
	reader := &slowWriter{Writer: received}
	bob.FileSink = reader
	var id socketytest.ID
	sending := make(chan error, 1)
	go func() {
		var err error
		id, err = ann.SendFile("map", "world.bin", fileBytes, io.TeeReader(rand.NewChaCha8([32]byte{}), sent))
		sending <- err
	}()
	bob.Expect("map", "")
	if err := <-sending; err != nil {
		t.Fatal(err)
	}
	if reply := ann.Reply(id); reply.Code != 0 || reader.written != fileBytes || !bytes.Equal(sent.Sum(nil), received.Sum(nil)) {
		t.Errorf("%d bytes with the hash %x arrived, not %x; the sender got %v", reader.written, received.Sum(nil), sent.Sum(nil), reply)
	}

	for i, role := range []string{"sender", "receiver"} {
		growth := memory(t, c.Nodes[i].PID(), "VmHWM") - before[i]
		t.Logf("the %s's node grew by %.1f MiB at its peak, from %.1f MiB", role, float64(growth)/mebibyte, float64(before[i])/mebibyte)
		if growth >= maxGrowth {
			t.Errorf("that is not below %d MiB", maxGrowth/mebibyte)
		}
	}
}
