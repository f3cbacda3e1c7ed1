//go:build unix

package process

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/messenger/messengertest"
)

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startLoneNode(t *testing.T, flags ...string) *nodeproc.Process {
	t.Helper()
	return nodetest.StartProcess(t, []string{nodetest.Binary(t)}, append(nodeproc.LoopbackFlags(), flags...)...)
}

// httpGet uses a new connection, as a probe does.
func httpGet(addr, path string) (status int, err error) {
	probe := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: nodetest.Patience}
	response, err := probe.Get("http://" + addr + path)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return response.StatusCode, err
}

// A standing failure is logged once, and again only if a signal has the file read again.
func TestHangupReloadsEveryFile(t *testing.T) {
	t.Parallel()
	files := map[string]string{
		"--deny-list-file":      nodetest.WriteFile(t, "denied", ""),
		"--admin-token-file":    nodetest.SecretFile(t),
		"--token-key-file":      nodetest.SecretFile(t),
		"--cluster-secret-file": nodetest.SecretFile(t),
		"--channels":            nodetest.WriteFile(t, "channels.yaml", "# none\n"),
	}
	flags := []string{"--gossip-listen=127.0.0.1:0", "--link-listen=127.0.0.1:0"}
	for flag, path := range files {
		flags = append(flags, flag+"="+path)
	}
	p := startLoneNode(t, flags...)
	expectFailures := func(count int) {
		for flag, path := range files {
			nodetest.Eventually(t, fmt.Sprintf("%s has failed %d times", flag, count), func() bool {
				return strings.Count(p.Log(), path+": no such file") >= count
			})
		}
	}
	for _, path := range files {
		noError(t, os.Remove(path))
	}
	expectFailures(1)
	for _, s := range []syscall.Signal{syscall.SIGUSR2, syscall.SIGWINCH, syscall.SIGALRM, syscall.SIGPIPE, syscall.SIGTTOU, syscall.SIGHUP} {
		noError(t, p.Signal(s))
	}
	expectFailures(2)
	noError(t, p.Signal(syscall.SIGUSR1))
	expectFailures(3)
	clienttest.Join(t, p.Addr(node.GameListener), "Ann", "lobby")
}

func TestTheMessengerLogRotates(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "messenger.log")
	p := startLoneNode(t, "--messenger-listen=127.0.0.1:0", "--messenger-log-file="+path)
	noError(t, os.Rename(path, path+".1"))
	noError(t, p.Signal(syscall.SIGUSR1))
	bot, err := messengertest.Dial(p.Addr(node.MessengerListener), "bot")
	noError(t, err)
	defer bot.Close()
	nodetest.Eventually(t, "a new file has the messages", func() bool {
		noError(t, bot.Send("Rotated", nil))
		content, _ := os.ReadFile(path)
		return strings.Contains(string(content), "Rotated")
	})
}

func freeAddr(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// A silentNode is a node whose log the test cannot read.
type silentNode struct {
	*exec.Cmd
	game, admin string
}

// newSilentNode runs the node through a shell script, to which it is "$@".
func newSilentNode(t *testing.T, script string) silentNode {
	n := silentNode{game: freeAddr(t), admin: freeAddr(t)}
	binary := nodetest.Binary(t) // building it must not use up the context's time
	n.Cmd = exec.CommandContext(clienttest.Context(t), "sh", "-c", script, "sh",
		binary, "serve", "--listen="+n.game, "--admin-listen="+n.admin, "--drain-timeout=1ms")
	return n
}

func (n silentNode) start(t *testing.T) {
	t.Helper()
	noError(t, n.Start())
	nodetest.Eventually(t, "the node is ready", func() bool {
		status, _ := httpGet(n.admin, "/readyz")
		return status == http.StatusOK
	})
}

func (n silentNode) servesAndDrains(t *testing.T) {
	t.Helper()
	clienttest.Join(t, n.game, "Ann", "lobby")
	noError(t, n.Process.Signal(syscall.SIGTERM))
	noError(t, n.Wait())
}

func TestANodeOutlivesItsLog(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]string{
		"closed pipe":        `exec "$@"`,
		"closed descriptors": `exec "$@" <&- >&- 2>&-`,
		// cat blocks once the pipe is full, and ends when the test closes it.
		"full pipe": `cat /dev/zero & sleep 1; exec "$@"`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			reader, writer, err := os.Pipe()
			noError(t, err)
			defer reader.Close()
			defer writer.Close()
			if name == "closed pipe" {
				reader.Close()
			}
			n := newSilentNode(t, script)
			n.Stdout, n.Stderr = writer, writer
			n.start(t)
			n.servesAndDrains(t)
		})
	}
}

// A shell's <(command) is a pipe too.
func TestAFileThatIsAPipeIsReadOnce(t *testing.T) {
	t.Parallel()
	marker := nodetest.SecretFile(t)
	pipe := filepath.Join(t.TempDir(), "denied")
	noError(t, syscall.Mkfifo(pipe, 0o600))
	written := make(chan error, 1)
	go func() { written <- os.WriteFile(pipe, []byte("127.0.0.1\n"), 0o600) }()
	p := startLoneNode(t, "--deny-list-file="+pipe, "--admin-token-file="+marker)
	noError(t, <-written)
	// By the time that the other file has been reloaded, the pipe has been polled too.
	noError(t, os.WriteFile(marker, []byte("new"), 0o600))
	nodetest.Eventually(t, "the other file is reloaded", func() bool { return strings.Contains(p.Log(), `"reloaded"`) })
	_, err := client.Dial(clienttest.Context(t), p.Addr(node.GameListener), client.Options{Name: "Ann"})
	if err == nil {
		t.Error("a listed address is admitted")
	}
	noError(t, p.Signal(syscall.SIGTERM))
	noError(t, p.Wait(clienttest.Context(t)))
}

func TestProbesAnswerWhenEveryPortIsFlooded(t *testing.T) {
	t.Parallel()
	const descriptors = 1024
	limited := []string{"sh", "-c", fmt.Sprintf(`ulimit -n %d; exec "$@"`, descriptors), "sh", nodetest.Binary(t)}
	flags := append(nodeproc.ClusterFlags("node", nodetest.SecretFile(t)), "--backend-listen=127.0.0.1:0",
		"--max-connections-per-ip=0", "--handshake-timeout=1h", "--link-timeout=1h")
	p := nodetest.StartProcess(t, limited, flags...)
	for _, listener := range []string{node.GameListener, node.GossipListener, node.LinkListener, node.BackendListener, node.AdminListener} {
		for range descriptors + 100 {
			conn, err := net.Dial("tcp", p.Addr(listener))
			noError(t, err)
			defer conn.Close()
		}
	}
	for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
		if status, err := httpGet(p.Addr(node.AdminListener), path); status != http.StatusOK {
			t.Errorf("%s answers %d, %v", path, status, err)
		}
	}
	if strings.Contains(p.Log(), "too many open files") {
		t.Error("the node ran out of descriptors")
	}
}
