//go:build e2e

package demo_test

import (
	"fmt"
	"io"
	"net/url"
	"os/exec"
	"regexp"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

// A playground is `bobbin dev` and a browser. Both end with the test.
type playground struct {
	t        *testing.T
	keyboard io.Writer
	page     string
	addrs    []string
	browser  *browser.Browser
}

// newPlayground leaves each player on the node that it has chosen.
func newPlayground(t *testing.T) *playground { return startPlayground(t, "--gather=false") }

func startPlayground(t *testing.T, flags ...string) *playground {
	args := append([]string{"dev", "--port=0", "--admin-port=0", "--demo-port=0"}, flags...)
	dev := exec.CommandContext(t.Context(), nodetest.Binary(t), args...)
	dev.Env = append(dev.Environ(), "TMPDIR="+t.TempDir())
	output := nodetest.NewLog(t)
	dev.Stdout, dev.Stderr = output, output
	keyboard, err := dev.StdinPipe()
	if err == nil {
		err = dev.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = dev.Wait() })

	p := &playground{t: t, keyboard: keyboard, browser: browser.Start(t)}
	invitation := regexp.MustCompile(`Open (http://\S+) `)
	nodetest.Eventually(t, "bobbin dev names its page", func() bool { return invitation.MatchString(output.String()) })
	p.page = invitation.FindStringSubmatch(output.String())[1]
	for _, row := range regexp.MustCompile(`(?m)^ +node-\d+ +(\S+)`).FindAllStringSubmatch(output.String(), -1) {
		p.addrs = append(p.addrs, row[1])
	}
	return p
}

func (p *playground) open(name, node string) *browser.Tab {
	tab := p.browser.Open(p.page + "/?" + url.Values{"name": {name}, "node": {node}}.Encode())
	tab.AwaitText("#status", "Connected to "+node)
	return tab
}

// command types a line at `bobbin dev`.
func (p *playground) command(line string) {
	if _, err := fmt.Fprintln(p.keyboard, line); err != nil {
		p.t.Fatal(err)
	}
}
