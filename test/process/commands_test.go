package process

import (
	"bufio"
	"fmt"
	"net"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestAMistakeIsOneLineAndAFailure(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	binary := nodetest.Binary(t)
	for flag, want := range map[string]string{
		"--listen=" + taken.Addr().String():       taken.Addr().String(),
		"--admin-listen=" + taken.Addr().String(): taken.Addr().String(),
		"--listen=nowhere":                        "nowhere",
		"--max-message-bytes=lots":                "--max-message-bytes",
		"--idle-timeout=-1s":                      "--idle-timeout must not be negative",
		"--log-format=xml":                        "text or json",
		"--deny-list-file=\x1b[2J":                `open \x1b[2J`,
		"--no-such-flag":                          "--no-such-flag",
	} {
		out, err := exec.CommandContext(clienttest.Context(t), binary, "serve", "--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0", flag).CombinedOutput()
		if text := string(out); err == nil || strings.Count(text, "\n") != 1 || !strings.Contains(text, want) {
			t.Errorf("%s gives %v and %q", flag, err, text)
		}
	}
}

func TestDevRunsAClusterThatOutlivesANode(t *testing.T) {
	t.Parallel()
	binary := nodetest.Binary(t) // Building it must not use up the context's time.
	cmd := exec.CommandContext(clienttest.Context(t), binary, "dev", "--port=0", "--admin-port=0", "--demo-port=0")
	cmd.Env = append(cmd.Environ(), "TMPDIR="+t.TempDir())
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it
	lines := bufio.NewScanner(out)
	readUntil := func(text string) (all string) {
		for lines.Scan() {
			all += lines.Text() + "\n"
			if strings.Contains(lines.Text(), text) {
				return all
			}
		}
		t.Fatalf("it never says %q, only:\n%s", text, all)
		return ""
	}
	addrs := regexp.MustCompile(`node-\d +(\S+)`).FindAllStringSubmatch(readUntil("Ctrl-C"), -1)
	if len(addrs) != 3 {
		t.Fatalf("it names %d nodes", len(addrs))
	}
	_, lobby := clienttest.Join(t, addrs[1][1], "Ann", "lobby")
	bob, _ := clienttest.Join(t, addrs[2][1], "Bob", "lobby")
	for _, step := range [][2]string{{"crash 1", "has crashed"}, {"drain 1", "not running"}, {"start 1", "is ready"}, {"drain 1", "has drained"}, {"help", "Type"}} {
		fmt.Fprintln(in, step[0])
		readUntil(step[1])
		clienttest.Send(t, lobby, client.Text(0, step[0]))
		clienttest.ExpectText(t, bob, step[0])
	}
}
