//go:build e2e

package arena_test

import (
	"fmt"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

// openTwice returns two windows of an example, with a relay of their own.
func openTwice(t *testing.T, example string) (first, second *browser.Tab) {
	relay := "ws://" + nodetest.Start(t, 1).Addr(0, node.GameListener)
	page := serveRepository(t, relay) + "/examples/" + example + "/"
	chromium := browser.Start(t)
	open := func() *browser.Tab {
		tab := chromium.Open(page)
		// This waits for the page's own run of the module, which ends once it is in a room.
		browser.Eval[any](tab, `import("./game.js").then(() => {})`)
		return tab
	}
	return open(), open()
}

// chaseGem steers the tutorial's player to the gem with the arrow keys, and presses Ready between rounds.
const chaseGem = `setInterval(() => {
	if (document.querySelector("#status").textContent === "Press Ready") document.querySelector("#ready").click();
	const [me, gem] = [".me", "#gem"].map((selector) => document.querySelector(selector).getBoundingClientRect());
	const keys = {ArrowLeft: gem.x < me.x - 9, ArrowRight: gem.x > me.x + 9, ArrowUp: gem.y < me.y - 9, ArrowDown: gem.y > me.y + 9};
	for (const [key, down] of Object.entries(keys)) dispatchEvent(new KeyboardEvent(down ? "keydown" : "keyup", {key}));
}, 16)`

func TestTheTutorialsGame(t *testing.T) {
	first, second := openTwice(t, "tutorial")
	const scores = `document.querySelector("#scores").textContent`
	first.Await(scores + `.split("\n").length === 2`)

	first.SetKey("ArrowLeft", true)
	second.Await(`document.querySelector(".other")?.style.translate === "15px 200px"`)
	first.SetKey("ArrowLeft", false)

	first.Click("#ready")
	first.AwaitText("#status", "Waiting for the others")
	// Rounds follow each other until the second player has scored, and the first has seen it.
	browser.Eval[any](first, `setInterval(() => document.querySelector("#ready").click(), 500)`)
	browser.Eval[any](second, chaseGem)
	first.Await(fmt.Sprintf(`Number(%s.split(": ").at(-1)) >= 2`, scores))
	second.AwaitText("#status", "seconds left")
}

func TestTenLines(t *testing.T) {
	first, second := openTwice(t, "ten-lines")
	browser.Eval[any](second, `console.log = (...words) => { window.logged += JSON.stringify(words); }`)
	moves := 0
	nodetest.Eventually(t, "a blast arrives", func() bool {
		moves++
		first.MoveMouse(float64(100+moves%2), 50)
		return browser.Eval[bool](second, `/"points at",{"x":10[01],"y":50}/.test(window.logged)`)
	})

	// Two clicks on one round: the second is too late.
	browser.Eval[any](second, `document.body.click(); document.body.click()`)
	second.Await(`window.logged.includes("conflict")`)
	first.AwaitText("body", "wins round 1.")
	first.Click("body")
	second.AwaitText("body", "wins round 2.")
}
