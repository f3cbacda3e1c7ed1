// Package nodeproc runs `bobbin serve` as a child process, for tests and benchmarks.
package nodeproc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// maxLogBytes is how much of the end of a node's log is kept.
const maxLogBytes = 1 << 20

// Binary returns the path of the relay, built from the module that contains the
// working directory. Go caches the build.
func Binary(ctx context.Context) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", "tool", "-n", "bobbin")
	cmd.Stderr = &stderr
	path, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("build bobbin: %w\n%s", err, &stderr)
	}
	return strings.TrimSpace(string(path)), nil
}

// LoopbackFlags put a node's game and admin listeners on free loopback ports.
func LoopbackFlags() []string { return []string{"--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0"} }

// ClusterFlags make a node one of a loopback cluster, which it joins at the given gossip addresses.
func ClusterFlags(name, secretFile string, join ...string) []string {
	return append(LoopbackFlags(), "--gossip-listen=127.0.0.1:0", "--link-listen=127.0.0.1:0",
		"--node-name="+name, "--cluster-secret-file="+secretFile, "--join="+strings.Join(join, ","))
}

// A Process is a running node.
type Process struct {
	cmd                    *exec.Cmd
	started, ready, exited chan struct{}
	exit                   error
	addrs                  map[string]string

	mu      sync.Mutex
	log     []byte
	scanned int // how much of log has been parsed
}

// Start runs a node with the given flags, of which later ones win, and returns
// once its ports are open. The command is the binary's path, after any wrapper
// that executes it in place, such as `ip netns exec NAME`.
func Start(ctx context.Context, command []string, flags ...string) (*Process, error) {
	args := slices.Concat(command[1:], []string{"serve", "--log-format=json"}, flags)
	p := &Process{cmd: exec.Command(command[0], args...), started: make(chan struct{}), ready: make(chan struct{}), exited: make(chan struct{})}
	p.cmd.Stderr = (*logWriter)(p)
	dieWithParent(p.cmd)
	launched := make(chan error)
	go func() {
		runtime.LockOSThread() // Linux kills the child when the thread that started it ends
		defer runtime.UnlockOSThread()
		launched <- p.cmd.Start()
		p.exit = p.cmd.Wait()
		close(p.exited)
	}()
	if err := <-launched; err != nil {
		return nil, err
	}
	if err := p.await(ctx, p.started); err != nil {
		p.Kill()
		return nil, err
	}
	return p, nil
}

// AwaitReady waits until the node admits clients.
func (p *Process) AwaitReady(ctx context.Context) error { return p.await(ctx, p.ready) }

func (p *Process) await(ctx context.Context, event <-chan struct{}) error {
	var err error
	select {
	case <-event:
		return nil
	case <-p.exited:
		err = errors.Join(errors.New("the node has exited"), p.exit)
	case <-ctx.Done():
		err = ctx.Err()
	}
	return fmt.Errorf("%w\n%s", err, p.Log())
}

// Addr returns the address of a listener that package node names, or "" if it is off.
func (p *Process) Addr(listener string) string { return p.addrs[listener] }

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends the process a signal.
func (p *Process) Signal(signal os.Signal) error { return p.cmd.Process.Signal(signal) }

// Wait returns how the process ended.
func (p *Process) Wait(ctx context.Context) error {
	select {
	case <-p.exited:
		return p.exit
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Kill ends the process, if it still runs, and waits for it.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails only if it has ended already
	<-p.exited
}

// Log returns the end of the node's log.
func (p *Process) Log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return string(p.log)
}

type logWriter Process

func (w *logWriter) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.log = append(w.log, data...)
	for line := range bytes.Lines(w.log[w.scanned:]) {
		if line[len(line)-1] == '\n' {
			w.scanned += len(line)
			w.parseLine(line)
		}
	}
	if w.scanned > 2*maxLogBytes {
		w.log = bytes.Clone(w.log[w.scanned-maxLogBytes:])
		w.scanned = maxLogBytes
	}
	return len(data), nil
}

func (w *logWriter) parseLine(line []byte) {
	var record struct {
		Msg       string
		Listeners map[string]string
	}
	if json.Unmarshal(line, &record) != nil {
		return
	}
	switch record.Msg {
	case "started":
		w.addrs = record.Listeners
		close(w.started)
	case "ready":
		close(w.ready)
	}
}
