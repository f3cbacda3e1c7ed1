//go:build e2e && linux

// Package godot_test runs the Godot addon's tests, which are in testdata, in the
// real engine: a web build in Chromium, or the program that $GODOT names. The
// tests run in a network namespace that has nothing but loopback.
package godot_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/nodeproc"
)

// webBuildVariable is set only for the process inside the namespace.
const webBuildVariable = "BOBBIN_E2E_GODOT_WEB_BUILD"

func TestMain(m *testing.M) {
	if os.Getenv(webBuildVariable) != "" {
		os.Exit(m.Run())
	}
	if err := installAndIsolate(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func installAndIsolate() error {
	dir, err := installWebBuild()
	if err != nil {
		return fmt.Errorf("install Godot's web build: %w", err)
	}
	// Building the relay may need the network.
	if _, err := nodeproc.Binary(context.Background()); err != nil {
		return err
	}
	tests := exec.Command("sh", append([]string{"-c", `ip link set lo up && exec "$@"`, "sh"}, os.Args...)...)
	tests.Env = append(os.Environ(), webBuildVariable+"="+dir)
	tests.Stdout, tests.Stderr = os.Stdout, os.Stderr
	tests.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if err := tests.Run(); err != nil {
		return fmt.Errorf("the tests in their network namespace, which needs root and iproute2: %w", err)
	}
	return nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
