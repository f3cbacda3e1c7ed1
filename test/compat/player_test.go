//go:build compat

package compat

import (
	"bufio"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A player is a process with one reconnecting client. Its arguments are its name, a relay and its rooms.
//
// It reads the lines "say N", on which it sends N to every room, and "relay ADDR", which tells it
// where to connect next time, as a load balancer would. It prints "ready" once it is in its rooms,
// "redirected" after each "relay", and otherwise the lines that [tally.record] reads.
type player struct {
	name    string
	node    *nodeproc.Process
	input   io.Writer
	replies chan struct{}
}

type playerKind struct {
	name    string
	command []string
}

// playerKinds returns the Go and JavaScript players of both versions.
func playerKinds(t *testing.T) []playerKind {
	var kinds []playerKind
	for _, version := range []struct {
		name string
		tree tree
	}{{"released", released}, {"today", today}} {
		program := filepath.Join(t.TempDir(), "player")
		mustRun(t, string(version.tree), "go", "build", "-o", program, today.path("test/compat/testdata/player/main.go"))
		script := []string{"node", "--experimental-websocket", "--no-warnings", "testdata/player.mjs", version.tree.path("client/js/src/index.js")}
		kinds = append(kinds, playerKind{version.name + "-go", []string{program}}, playerKind{version.name + "-js", script})
	}
	return kinds
}

// startPlayer returns a player that is in its rooms and ends with the test.
func startPlayer(t *testing.T, kind playerKind, name string, at *nodeproc.Process, counts *tally) *player {
	cmd := exec.CommandContext(t.Context(), kind.command[0], slices.Concat(kind.command[1:], []string{name, at.Addr(node.GameListener)}, counts.rooms)...)
	cmd.Stderr = t.Output()
	input, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it
	p := &player{name: name, node: at, input: input, replies: make(chan struct{}, 1)}
	go func() {
		defer close(p.replies)
		for lines := bufio.NewScanner(output); lines.Scan(); {
			if line := lines.Text(); line == "ready" || line == "redirected" {
				p.replies <- struct{}{}
			} else {
				counts.record(name, line)
			}
		}
		counts.record(name, "its process has ended")
	}()
	p.awaitReply(t)
	return p
}

func (p *player) awaitReply(t *testing.T) {
	t.Helper()
	select {
	case _, ok := <-p.replies:
		if !ok {
			t.Fatalf("%s has ended", p.name)
		}
	case <-time.After(nodetest.Patience):
		t.Fatalf("%s does not answer", p.name)
	}
}

func (p *player) redirect(t *testing.T, to *nodeproc.Process) {
	p.node = to
	fmt.Fprintln(p.input, "relay", to.Addr(node.GameListener))
	p.awaitReply(t)
}
