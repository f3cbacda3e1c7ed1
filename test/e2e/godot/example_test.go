//go:build e2e && linux

package godot_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

// The project runs as it is, so the node has the default port. With -artifacts the test keeps its screenshots.
func TestTheExampleIsPlayedByMouseAndAClosedPageLeaves(t *testing.T) {
	const addr = "127.0.0.1:6121"
	nodetest.StartProcesses(t, 1, "--listen="+addr, longResumeWindow)
	tab := openInChromium(t, exampleProject(t), "", chromedp.Flag("enable-unsafe-swiftshader", true))
	tab.Resize(800, 450)
	const drawn = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))"
	tab.Await("started || exited")
	if !browser.Eval[bool](tab, "started") {
		t.Fatalf("the engine printed %q", browser.Eval[[]string](tab, "lines"))
	}
	browser.Eval[bool](tab, drawn)
	tab.Screenshot(filepath.Join(t.ArtifactDir(), "menu.png"))

	browser.Eval[any](tab, `for (const type of ["mousedown", "mouseup"]) {
		document.querySelector("canvas").dispatchEvent(new MouseEvent(type, {clientX: 400, clientY: 200, bubbles: true}));
	}`)
	gopher := clienttest.Dial(t, addr, client.Options{Name: "Gopher"})
	var rooms []client.Listing
	nodetest.Eventually(t, "the quick match has made a room", func() bool {
		var err error
		rooms, err = gopher.List(t.Context())
		check(t, err)
		return len(rooms) == 1
	})
	if !strings.HasPrefix(rooms[0].Name, "discs-") {
		t.Errorf("the room is %s", rooms[0].Name)
	}
	clienttest.Enter(t, gopher, rooms[0].Name)
	browser.Eval[bool](tab, drawn)
	tab.Screenshot(filepath.Join(t.ArtifactDir(), "game.png"))
	for _, fault := range faults(append(browser.Eval[[]string](tab, "lines"), "finished")) {
		t.Error(fault)
	}

	browser.Eval[any](tab, `location.href = "about:blank"`)
	clienttest.Await[client.PeerLeft](t, gopher)
}
