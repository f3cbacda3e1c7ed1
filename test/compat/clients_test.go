//go:build compat

package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// runGoClient plays testdata/client with one tree's client, on two nodes of another's relay.
func runGoClient(t *testing.T, client, relay tree, flags ...string) error {
	// A file that is named on the command line takes its imports from the module in the working directory.
	program := filepath.Join(t.TempDir(), "client.test")
	mustRun(t, string(client), "go", "test", "-c", "-vet=off", "-o", program, today.path("test/compat/testdata/client/client_test.go"))
	nodes := nodetest.StartProcesses(t, 0, flags...)
	first, second := nodes.AddProgram(relay.bobbin()), nodes.AddProgram(relay.bobbin())
	out, err := run("", []string{"RELAYS=" + first.Addr(node.GameListener) + " " + second.Addr(node.GameListener)}, program, "-test.v")
	if err == nil && !strings.Contains(out, "--- PASS: TestClient/") {
		return fmt.Errorf("no test has run:\n%s", out)
	}
	return err
}

// runJSClient runs the release's own cluster tests with one tree's client and another's relay.
func runJSClient(t *testing.T, client, relay tree, env ...string) error {
	work := tree(t.TempDir())
	check(t, os.CopyFS(work.path("client/js/test"), os.DirFS(released.path("client/js/test"))))
	for name, from := range map[string]tree{"client/js/package.json": client, "client/js/src": client, "bin": relay, "tools": today} {
		check(t, os.Symlink(from.path(name), work.path(name)))
	}
	out, err := run(string(work), env, "node", "--experimental-websocket", "--test", "--test-reporter=tap", "client/js/test/cluster.test.js")
	if err == nil && !regexp.MustCompile(`(?ms)^# pass [1-9].*^# skipped 0$`).MatchString(out) {
		return fmt.Errorf("not all tests have run:\n%s", out)
	}
	return err
}

func TestReleasedGoClientOnTodaysRelay(t *testing.T) {
	t.Parallel()
	check(t, runGoClient(t, released, today))
}

func TestTodaysGoClientOnReleasedRelay(t *testing.T) {
	t.Parallel()
	check(t, runGoClient(t, today, released))
}

func TestGoClientCheckNoticesARefusal(t *testing.T) {
	t.Parallel()
	wantFailure(t, runGoClient(t, released, today, "--max-channels-per-peer=1"), "--- FAIL: TestClient/")
}

func TestReleasedJSClientOnTodaysRelay(t *testing.T) {
	t.Parallel()
	check(t, runJSClient(t, released, today))
}

func TestTodaysJSClientOnReleasedRelay(t *testing.T) {
	t.Parallel()
	check(t, runJSClient(t, today, released))
}

func TestJSClientCheckNoticesARefusal(t *testing.T) {
	t.Parallel()
	wantFailure(t, runJSClient(t, released, today, "BOBBIN_REQUIRE_TOKEN=true"), "not ok 1 - players on two nodes", "token_missing")
}
