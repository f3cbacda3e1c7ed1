//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// runMainVariable makes the test binary act as the operator.
const runMainVariable = "BOBBIN_TEST_RUN_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(runMainVariable) != "" {
		main()
		return
	}
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The API server has no CRD, so the operator waits for its install, and logs that.
func TestTheOperatorStaysUpAndAnswers(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	discovery := map[string]string{
		"/api":    `{"versions":["v1"]}`,
		"/apis":   `{"groups":[]}`,
		"/api/v1": `{"groupVersion":"v1","resources":[{"name":"pods","kind":"Pod","namespaced":true},{"name":"secrets","kind":"Secret","namespaced":true}]}`,
	}
	requests := make(chan struct{})
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, ok := discovery[r.URL.Path]; ok {
			w.Header().Set("Content-Type", "application/json")
			fmt.Fprint(w, body)
			return
		}
		select {
		case requests <- struct{}{}:
		default:
		}
		http.NotFound(w, r)
	}))
	defer api.Close()
	kubeconfig := filepath.Join(t.TempDir(), "kubeconfig")
	const format = `{current-context: c, contexts: [{name: c, context: {cluster: c}}], clusters: [{name: c, cluster: {server: %q}}]}`
	check(t, os.WriteFile(kubeconfig, fmt.Appendf(nil, format, api.URL), 0o600))
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	health := free.Addr().String()
	free.Close()

	logReader, logWriter, err := os.Pipe()
	check(t, err)
	logReader.Close()
	defer logWriter.Close()
	cmd := exec.CommandContext(ctx, os.Args[0], "--kubeconfig="+kubeconfig, "--metrics-listen=0", "--health-listen="+health)
	cmd.Env = append(cmd.Environ(), runMainVariable+"=1")
	cmd.Stderr = logWriter
	check(t, cmd.Start())
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	for _, signal := range []syscall.Signal{syscall.SIGCONT, syscall.SIGHUP, syscall.SIGUSR1, syscall.SIGUSR2} {
		check(t, cmd.Process.Signal(signal))
		select {
		case <-requests:
		case err := <-exited:
			t.Fatalf("after %q the operator ends with %v", signal, err)
		}
	}

	var idle []net.Conn
	for range 200 {
		conn, err := net.Dial("tcp", health)
		check(t, err)
		defer conn.Close()
		idle = append(idle, conn)
	}
	for path, want := range map[string]int{"/healthz": http.StatusOK, "/readyz": http.StatusInternalServerError} {
		response, err := (&http.Client{Timeout: time.Minute}).Get("http://" + health + path)
		check(t, err)
		response.Body.Close()
		if response.StatusCode != want {
			t.Errorf("%s answers %d, want %d", path, response.StatusCode, want)
		}
	}
	// The operator has accepted the probes, so it has dealt with all earlier connections.
	check(t, idle[0].SetReadDeadline(time.Now().Add(time.Second)))
	if _, err := idle[0].Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the oldest idle connection reads %v, want it closed", err)
	}

	check(t, cmd.Process.Signal(syscall.SIGTERM))
	check(t, <-exited)
}
