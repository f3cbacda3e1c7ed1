//go:build e2e

// Package demo_test plays the demo page in Chromium. With -artifacts it keeps
// the screenshot that is docs/images/demo.png.
package demo_test

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

const chatSubchannel, cursorSubchannel = 0, 1

func awaitPlayerOn(tab *browser.Tab, node, name string) {
	tab.AwaitText(fmt.Sprintf(".node[data-name=%q] .players", node), name)
}

func awaitCursorAt(tab *browser.Tab, name string, x, y int) {
	tab.Await(fmt.Sprintf(`[...document.querySelectorAll(".cursor")].some(cursor => {
		const {x, y} = cursor.getBoundingClientRect();
		return cursor.querySelector("bdi").textContent === %q && Math.hypot(x - %d, y - %d) < 2;
	})`, name, x, y))
}

func awaitChat(t *testing.T, c *client.Client, from, text string) {
	t.Helper()
	clienttest.AwaitThat(t, c, func(m client.Received) bool { return m.From.Name == from && m.Text() == text })
}

func cursorAt(x, y float64) client.Message {
	data := binary.LittleEndian.AppendUint16(nil, uint16(x*0xffff))
	return client.Binary(cursorSubchannel, binary.LittleEndian.AppendUint16(data, uint16(y*0xffff)))
}

func TestTwoTabsAndANativeClientOutliveANode(t *testing.T) {
	p := newPlayground(t)
	ann, bob := p.open("Ann", "node-1"), p.open("Bob", "node-2")
	native, lobby := clienttest.Join(t, p.addrs[2], "Gopher", "lobby")
	for _, tab := range []*browser.Tab{ann, bob} {
		for node, name := range map[string]string{"node-1": "Ann", "node-2": "Bob", "node-3": "Gopher"} {
			awaitPlayerOn(tab, node, name)
		}
	}

	say := func(tab *browser.Tab, name, text string) {
		tab.Type("#text", text+"\n")
		awaitChat(t, native, name, text)
		ann.AwaitText("#log", text)
		bob.AwaitText("#log", text)
	}
	say(ann, "Ann", "Can everyone see my cursor?")
	say(bob, "Bob", "Yes, from a tab on another node.")
	clienttest.Send(t, lobby, client.Text(chatSubchannel, "I am a native client, written in Go."))
	bob.AwaitText("#log", "native client")
	say(ann, "Ann", "Three nodes, one channel.")

	// Blasts may be lost, so each is repeated: from WebSocket to UDP, and back.
	moves := 0
	nodetest.Eventually(t, "a tab's blast reaches the native client", func() bool {
		moves++
		ann.MoveMouse(float64(100+moves%200), 300)
		for len(native.Events()) > 0 {
			if m, ok := (<-native.Events()).(client.Received); ok && m.Blast && m.From.Name == "Ann" {
				return true
			}
		}
		return false
	})
	nodetest.Eventually(t, "the native client's blast reaches a tab", func() bool {
		return lobby.Blast(cursorAt(0.74, 0.52)) == nil && browser.Eval[int](ann, `document.querySelectorAll(".cursor").length`) == 3
	})
	ann.MoveMouse(200, 260)
	bob.MoveMouse(470, 150)
	awaitCursorAt(bob, "Ann", 200, 260)
	awaitCursorAt(ann, "Bob", 470, 150)
	ann.Screenshot(filepath.Join(t.ArtifactDir(), "demo.png"))

	p.command(bob.Text("#drain"))
	bob.AwaitText("#log", "You resumed on")
	ann.AwaitText(".node.down", "node-2")
	awaitPlayerOn(ann, bob.Text("#status")[len("Connected to "):], "Bob")
	awaitCursorAt(ann, "Bob", 470, 150)
	awaitCursorAt(bob, "Ann", 200, 260)
	say(bob, "Bob", "I am back.")
	say(ann, "Ann", "I never left.")
	bob.Screenshot(filepath.Join(t.ArtifactDir(), "drained.png"))

	p.command("crash 1")
	ann.AwaitText("#log", "You resumed on")
	awaitPlayerOn(bob, "node-3", "Ann")
	bob.AwaitText(".cursor p", "Ann"+"node-3") // The label names the node that the thread comes from.
	say(ann, "Ann", "My node crashed, and I am still here.")
	bob.Screenshot(filepath.Join(t.ArtifactDir(), "crashed.png"))
	for _, tab := range []*browser.Tab{ann, bob} {
		if browser.Eval[bool](tab, `[...document.querySelectorAll(".note")].some(note => /left|anew/.test(note.textContent))`) {
			t.Errorf("a player left or started anew: %s", tab.Text("#log"))
		}
	}
}

func TestNamesAndMessagesStayText(t *testing.T) {
	const name, text = `<img src=x onerror="throw 1">`, `<script>throw 2</script><b>&amp;`
	p := newPlayground(t)
	tab := p.open("<i>Ann</i>", "node-1")
	_, lobby := clienttest.Join(t, p.addrs[1], name, "lobby")
	for _, m := range []client.Message{
		client.Binary(cursorSubchannel, []byte{1}), client.Text(cursorSubchannel, "here"), cursorAt(0.3, 0.5), client.Text(chatSubchannel, text),
	} {
		clienttest.Send(t, lobby, m)
	}
	for selector, want := range map[string]string{".line p": text, ".line bdi": name, ".note": name, ".cursor": name, ".players": name} {
		tab.AwaitText(selector, want)
	}
	tab.AwaitText(".players", "<i>Ann</i>")
	if count := browser.Eval[int](tab, `document.querySelectorAll(":is(main, aside) :is(img, script, b, i)").length`); count > 0 {
		t.Errorf("players' text made %d elements", count)
	}
	tab.Resize(390, 800)
	tab.Await("document.documentElement.scrollWidth <= 390")
	tab.Screenshot(filepath.Join(t.ArtifactDir(), "narrow.png"))
}

func TestASecondTabSpreadsOutAndFindsAName(t *testing.T) {
	p := newPlayground(t)
	first := p.open("Ann", "node-1")
	second := p.browser.Open(p.page + "/?name=Ann")
	second.AwaitText("#status", "Connected to node-2")
	awaitPlayerOn(first, "node-2", "Ann ")

	browser.Eval[any](second, `document.querySelector("#name").value = ""`)
	second.Type("#name", "Cy\n")
	awaitPlayerOn(first, "node-2", "Cy")
}
