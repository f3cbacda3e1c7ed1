//go:build e2e

package demo_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

// awaitChatFrom fails if anyone leaves or joins first, or if the text comes from another id.
func awaitChatFrom(t *testing.T, c *client.Client, id uint16, text string) {
	t.Helper()
	for {
		switch e := clienttest.Expect[client.Event](t, c).(type) {
		case client.PeerLeft, client.PeerJoined:
			t.Fatalf("got %T%+v", e, e)
		case client.Received:
			if e.Subchannel != chatSubchannel {
				continue
			}
			if e.From.ID != id || e.Text() != text {
				t.Fatalf("got %q from %d, want %q from %d", e.Text(), e.From.ID, text, id)
			}
			return
		}
	}
}

func TestATabSurvivesAReloadAndASpellOffline(t *testing.T) {
	p := newPlayground(t)
	bob := p.open("Bob", "node-2")
	bob.MoveMouse(470, 150)
	native, lobby := clienttest.Join(t, p.addrs[2], "Gopher", "lobby")
	ann := p.open("Ann", "node-1")
	id := clienttest.Await[client.PeerJoined](t, native).Peer.ID

	ann.Reload()
	ann.AwaitText("#log", "You may have missed")
	awaitCursorAt(ann, "Bob", 470, 150)
	ann.Type("#text", "reloaded\n")
	awaitChatFrom(t, native, id, "reloaded")

	ann.SetOffline(true)
	ann.Type("#text", "sent offline\n")
	clienttest.Send(t, lobby, client.Text(chatSubchannel, "kept for Ann"))
	ann.AwaitText("#status", "Resuming")
	ann.Screenshot(filepath.Join(t.ArtifactDir(), "offline.png"))
	ann.SetOffline(false)
	ann.AwaitText("#log", "kept for Ann")
	awaitChatFrom(t, native, id, "sent offline")
	ann.Type("#text", "once only\n")
	awaitChatFrom(t, native, id, "once only")
}

func TestAPageWithoutKeepSaysGoodbye(t *testing.T) {
	p := newPlayground(t)
	native, _ := clienttest.Join(t, p.addrs[0], "Gopher", "den")
	tab := p.open("Ann", "node-1")
	browser.Eval[any](tab, fmt.Sprintf(`import("./client/index.js").then(async ({Client}) => {
		const client = new Client("ws://%s/", {name: "Cy"});
		await client.connect();
		await client.join("den");
	})`, p.addrs[0]))
	clienttest.Expect[client.PeerJoined](t, native)
	tab.Reload()
	// A held session would be away first.
	clienttest.Expect[client.PeerLeft](t, native)
}
