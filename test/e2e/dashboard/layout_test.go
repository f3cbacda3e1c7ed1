//go:build e2e

package dashboard_test

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

var layouts = flag.String("layouts", "", "keep a picture of each screen width in this `folder`")

// layoutFaults lists what sticks out of its card or the page, needs scrolling sideways, or is too narrow to read.
// It first lets the page handle a resize.
const layoutFaults = `(async () => {
	await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
	const faults = new Set();
	if (document.documentElement.scrollWidth > document.documentElement.clientWidth) faults.add("the page scrolls sideways");
	for (const card of document.querySelectorAll("main .card")) {
		const edges = card.getBoundingClientRect();
		const row = [...card.parentElement.children].map((c) => c.getBoundingClientRect()).filter((box) => box.top === edges.top);
		if (row.at(-1).right < card.parentElement.getBoundingClientRect().right - 1) faults.add(card.id + ": its row is not filled");
		for (const part of card.querySelectorAll("td, button, input, select, li, h2, .tag")) {
			const box = part.getBoundingClientRect();
			if (box.width > 0 && (box.left < edges.left || box.right > edges.right)) faults.add(card.id + ": " + part.localName + " sticks out");
		}
		for (const cell of card.querySelectorAll("td.name, td.who")) {
			if (cell.clientWidth < Math.min(cell.scrollWidth, 90)) faults.add(card.id + ": a name is squeezed");
		}
		for (const cell of card.querySelectorAll("td")) {
			if (cell.textContent && !cell.checkVisibility()) faults.add(card.id + ": a value is hidden");
		}
	}
	return [...faults];
})()`

func TestThePageFitsEveryScreen(t *testing.T) {
	count := 0
	c := nodetest.Start(t, 3, func(c *node.Config) {
		count++
		c.Cluster.NodeName = fmt.Sprint("bobbin-relay-7d9c6b5f48-x2kq", count)
		c.Version = "v0.0.0-20261221043254-2753de6a1b2c"
	})
	room := strings.Repeat("Grand Tournament ", 5) + "Final"
	for i, name := range []string{"Ann", strings.Repeat("Wolfeschlegel", 10), "Bob"} {
		hubtest.Seated(t, c.Nodes[i].Hub(), name, room)
		hubtest.Named(t, c.Nodes[i].Hub(), name).Close(reason.SlowConsumer.Because("more than 4 MiB of output was waiting, and the client read too slowly"))
	}
	c.Crash(2)
	tab := open(t, c)
	tab.AwaitText("#summary", "2 nodes")
	tab.Click("#channels .link")
	tab.AwaitText("#peers tbody", "Kick")
	tab.AwaitText("#disconnects tbody", "slow_consumer")
	for _, width := range []int64{320, 375, 414, 600, 768, 1000, 1024, 1280, 1440} {
		tab.Resize(width, 800)
		if faults := browser.Eval[[]string](tab, layoutFaults); len(faults) > 0 {
			t.Errorf("at %d px: %s", width, strings.Join(faults, "; "))
		}
		if *layouts != "" {
			tab.Resize(width, browser.Eval[int64](tab, "document.documentElement.scrollHeight"))
			tab.Screenshot(filepath.Join(*layouts, fmt.Sprint(width, ".png")))
		}
	}
}
