//go:build e2e

// Package dashboard_test drives the embedded dashboard in Chromium.
package dashboard_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

const hostile = "<img src=x onerror=alert(1)>"

func open(t *testing.T, c *nodetest.Cluster) *browser.Tab {
	tab := browser.Start(t).Open("http://" + c.Addr(0, node.AdminListener))
	tab.Resize(1440, 1255)
	return tab
}

func awaitRows(tab *browser.Tab, card string, count int) {
	tab.Await(fmt.Sprintf("document.querySelectorAll('%s tbody tr').length === %d", card, count))
}

func TestOperatorDealsWithAHostilePeer(t *testing.T) {
	token := nodetest.WriteFile(t, "token", "s3cret")
	c := nodetest.Start(t, 3, func(c *node.Config) { c.Admin.TokenFile = token })
	const room = "<script>alert(2)</script>"
	mallory, ann := hubtest.Seated(t, c.Nodes[1].Hub(), hostile, room), hubtest.Seated(t, c.Nodes[2].Hub(), "Ann", room)
	mallory.Expect("+Ann")
	hubtest.Seated(t, c.Nodes[0].Hub(), "Bob", "hall")

	tab := open(t, c)
	expectOnlyText := func() {
		t.Helper()
		if n := browser.Eval[int](tab, "document.querySelectorAll('img, script').length"); n != 2 {
			t.Fatalf("the page has %d images and scripts, not just its logo and its own script", n)
		}
	}
	tab.Type("#token", "guess\n")
	tab.AwaitText("#login-hint", "wrong")
	tab.Type("#token", "s3cret\n")
	tab.AwaitText("#summary", "3 nodes · 2 channels · 3 peers")
	tab.AwaitText("#shards", "256 of 256")

	tab.Type("#channels input", "SCRIPT")
	awaitRows(tab, "#channels", 1)
	tab.Click("#channels .link")
	tab.AwaitText("#chosen", room)
	awaitRows(tab, "#peers", 2)
	tab.Type("#peers input", "<img")
	awaitRows(tab, "#peers", 1)
	tab.Click("#peers tbody button")
	tab.AwaitText("#question", "Kick "+hostile)
	expectOnlyText()
	tab.Click("#confirm")
	mallory.Expect("left " + room + ": kicked")

	tab.Click("#close")
	tab.Click("#confirm")
	ann.Expect("-"+hostile+": kicked", "left "+room+": channel_closed")

	tab.AwaitText("#peers tbody button", "Disconnect")
	tab.Click("#peers tbody button")
	tab.Type("#reason", "<b>bye</b>\n")
	mallory.Expect("disconnect evicted")
	tab.AwaitText("#disconnects tbody tr", hostile+"evicted<b>bye</b>")
	expectOnlyText()

	c.Crash(2)
	tab.AwaitText("#summary", "2 nodes")
	c.Crash(0)
	tab.AwaitText("#problem", "does not answer")
}

func TestALostNodeStaysInViewAndKeepsItsColour(t *testing.T) {
	c := nodetest.Start(t, 3)
	hubtest.Seated(t, c.Nodes[0].Hub(), "Ann", c.ChannelOwnedBy(0, "room"))
	hubtest.Seated(t, c.Nodes[1].Hub(), "Bob", c.ChannelOwnedBy(0, "room"))
	tab := open(t, c)
	colours := func() map[string]string {
		return browser.Eval[map[string]string](tab, `Object.fromEntries([...document.querySelectorAll("#nodes td.name")].map(
			(cell) => [cell.textContent, getComputedStyle(cell.querySelector(".swatch")).backgroundColor]))`)
	}
	awaitRows(tab, "#nodes", 3)
	before := colours()

	c.Crash(1)
	c.Launch()
	tab.AwaitText("#nodes", "node-4")
	after := colours()
	for name, colour := range before {
		if after[name] != colour || after["node-4"] == colour {
			t.Fatalf("the colours went from %v to %v", before, after)
		}
	}
	tab.AwaitText("#nodes tbody tr", "node-2lost")
	tab.AwaitText("#summary", "3 nodes, 1 lost")
	tab.AwaitText("#disconnects tbody tr", "Bobnode_lost")
	tab.AwaitText("#disconnects select", "node_lost")

	open(t, c).AwaitText("#nodes tbody tr", "node-2lost") // a page opened after the loss
}

func TestThePageIsNotLiveWhileAListFails(t *testing.T) {
	tab := open(t, nodetest.Start(t, 1))
	tab.AwaitText("#status", "live")
	browser.Eval[bool](tab, `{
		const realFetch = fetch;
		window.broken = true;
		window.states = [];
		window.fetch = (url, request) => {
			if (url.includes("/nodes")) states.push(document.body.dataset.state);
			return broken && url.includes("/peers") ? Promise.reject(new Error("broken")) : realFetch(url, request);
		};
		true
	}`)
	tab.AwaitText("#status", "stale")
	browser.Eval[int](tab, "states.length = 0")
	tab.Await("states.length >= 4")
	if states := browser.Eval[[]string](tab, "states"); slices.Contains(states, "live") {
		t.Errorf("the page went through the states %q", states)
	}
	browser.Eval[bool](tab, "broken = false")
	tab.AwaitText("#status", "live")
}

func TestFiftyThousandChannels(t *testing.T) {
	c := nodetest.Start(t, 1, func(c *node.Config) { c.Limits = relay.Limits{} })
	var player *hubtest.Client
	for i := range 50_000 {
		if i%200 == 0 {
			player = hubtest.Named(t, c.Nodes[0].Hub(), fmt.Sprint("player", i))
		}
		if err := player.ForceJoin(t.Context(), fmt.Sprintf("match-%05d", i)); err != nil {
			t.Fatal(err)
		}
	}
	tab := open(t, c)
	tab.AwaitText("#channels .count", "50,000")
	tab.Click("#channels .next")
	tab.AwaitText("#channels tbody", "match-00008")
	tab.Type("#channels input", "49999")
	tab.AwaitText("#channels tbody", "match-49999")
	if n := browser.Eval[int](tab, "document.querySelectorAll('*').length"); n > 1000 {
		t.Errorf("the page has %d elements", n)
	}
	const largest = "Math.max(...performance.getEntriesByType('resource').map(r => r.decodedBodySize))"
	if size := browser.Eval[int](tab, largest); size == 0 || size > 64<<10 {
		t.Errorf("the largest answer has %d bytes", size)
	}
}
