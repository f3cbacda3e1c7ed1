//go:build e2e

package arena_test

import (
	"fmt"
	"maps"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

func TestTheScoreIsRightAfterEveryNodeIsKilled(t *testing.T) {
	cluster := nodetest.StartProcesses(t, 3, "--resume-window=2m")
	front := newBalancer(t)
	for _, n := range cluster.Nodes {
		front.add(n.Addr(node.GameListener))
	}
	page := serveRepository(t, front.url) + "/examples/arena/?relay=" + url.QueryEscape(front.url)
	chromium := browser.Start(t)

	ann := openMenu(chromium, page, "Ann")
	bob := openMenu(chromium, page, "Bob")
	code := ann.enter("#match")
	if got := bob.enter("#match"); got != code {
		t.Fatalf("quick match put Ann in %s and Bob in %s", code, got)
	}
	ann.makeRoundsEndless()
	ann.Click("#ready")
	bob.AwaitText("#players li", "host · ready")
	if browser.Eval[bool](ann.Tab, "game.match.update().then(() => Boolean(game.match.round))") {
		t.Fatal("the round began before Bob was ready")
	}
	bob.Click("#ready")
	ann.run("driver.chase()")
	bob.run("driver.chase()")
	awaitPoints(ann, bob)

	// A late joiner follows an invitation, and has the scores at once.
	cy := openMenu(chromium, page+"#"+code, "Cy")
	cy.enter("#join button")
	if scores := cy.scoreboard(); scores["Ann"] == 0 || scores["Bob"] == 0 {
		t.Errorf("the late joiner sees %v", scores)
	}
	cy.run("driver.chase()")

	everyone := []player{ann, bob, cy}
	for i, victim := range cluster.Nodes[:3] {
		victim.Kill()
		front.remove(victim.Addr(node.GameListener))
		if i < 2 { // Two replacements are enough for the rest of the game.
			front.add(cluster.Add().Addr(node.GameListener))
		}
		for _, p := range everyone {
			// The answer to a write shows that the session has a live node again.
			p.run("game.match.room.setMine({probe: Math.random()}).catch(() => {})")
		}
		awaitPoints(everyone...)
	}
	for _, p := range everyone {
		if upsets := browser.Eval[[]string](p.Tab, "driver.upsets"); len(upsets) > 0 {
			t.Errorf("%s saw %v", p.name, upsets)
		}
		p.Await("driver.resumes > 0")
	}

	// The host leaves, and the next one has to end the round.
	ann.run("driver.stop()")
	ann.Click("#leave")
	bob.AwaitText("#players li", "you · host")
	bob.run("driver.endRound()")
	bob.awaitPhase("over")
	cy.awaitPhase("over")
	tally := browser.Eval[map[string]int](bob.Tab, "driver.tally")
	for _, p := range []player{bob, cy} {
		for _, name := range []string{"Ann", "Bob", "Cy"} {
			want := tally[name]
			if got := browser.Eval[int](p.Tab, fmt.Sprintf("game.match.room.properties[%q]", "score:"+name)); got != want {
				t.Errorf("%s has %d points for %s, whose gems are worth %d", p.name, got, name, want)
			}
		}
		want := map[string]int{"Bob": tally["Bob"], "Cy": tally["Cy"]}
		if got := p.scoreboard(); !maps.Equal(got, want) {
			t.Errorf("%s shows %v, want %v", p.name, got, want)
		}
	}
	t.Logf("the final score is %v", tally)

	// The next round starts from nothing. Ann has left, so no pickup can bring her score back.
	bob.Click("#ready")
	cy.Click("#ready")
	cy.Await(`game.match.round.number === 2 && !("score:Ann" in game.match.room.properties)`)
	awaitPoints(bob, cy)
}

// startDev runs `bobbin dev`, and returns the address that it prints for the game.
func startDev(t *testing.T) string {
	dev := exec.CommandContext(t.Context(), nodetest.Binary(t), "dev", "--port=0", "--admin-port=0", "--demo-port=0",
		"--resume-window=2m", "--link-timeout=10s")
	dev.Env = append(dev.Environ(), "TMPDIR="+t.TempDir())
	output := nodetest.NewLog(t)
	dev.Stdout = output
	dev.Stderr = output
	if err := dev.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = dev.Wait() })
	invitation := regexp.MustCompile(`Play a game at (http://\S+) `)
	nodetest.Eventually(t, "bobbin dev names the game", func() bool { return invitation.MatchString(output.String()) })
	return invitation.FindStringSubmatch(output.String())[1]
}

func TestAPrivateRoomOnBobbinDev(t *testing.T) {
	page := startDev(t)
	chromium := browser.Start(t)
	const markup = "<img src=x>"
	host := openMenu(chromium, page, markup)
	code := host.enter("#create")

	guest := openMenu(chromium, page, "Bob")
	if guest.enter("#match") == code {
		t.Fatal("quick match found the private room")
	}
	guest.Click("#leave")
	guest.Type("#code", "nosuch\n")
	guest.AwaitText("#error", "No room has that code.")
	guest.run(`document.querySelector("#code").value = ""`)
	guest.Type("#code", strings.ToLower(code))
	guest.enter("#join button")
	guest.AwaitText("#players .name", markup)
	guest.Await("new Set(game.match.players.map((player) => player.color)).add('gray').size === 3")

	// Each sees the other move, by keys and by touch, whatever else the other sends.
	const other = "[...game.movement.others.values()][0]?.shown"
	host.run(`for (const data of ["text", null, {}, [1, 2, 3, 4, "x"], [1e300, 0, 0, 0, 0]]) {
		game.match.room.send(data, {subchannel: 1});
	}`)
	host.SetKey("ArrowLeft", true)
	guest.Await(other + "?.x < 45")
	host.SetKey("ArrowLeft", false)
	guest.EmulatePhone(390, 720)
	lift := guest.Touch(200, 300, 0, 60)
	host.Await(other + "?.y > 555")
	lift()

	// A dash into another player stuns it. A shove may be lost, so the host tries until one lands.
	guest.run(`game.match.client.on("message", () => {
		game.movement.step({x: 0, y: 0}, 0); // The stun may be over by the next frame.
		window.stunned ||= game.movement.me.stunned;
	})`)
	nodetest.Eventually(t, "a dash shoves the guest", func() bool {
		host.run(fmt.Sprintf("Object.assign(game.movement.me, {x: %[1]s.x, y: %[1]s.y, vx: 0, vy: 0})", other))
		host.SetKey("Space", true)
		host.SetKey("Space", false)
		return browser.Eval[bool](guest.Tab, "window.stunned === true")
	})

	host.makeRoundsEndless()
	host.Click("#ready")
	guest.Click("#ready")
	host.awaitPhase("playing")
	guest.awaitPhase("playing")

	// The countdown follows the relay's clock. This one is long enough to be seen on any machine.
	host.run("game.match.room.set({round: {...game.match.round, startsAt: game.match.client.now() + 999e3}})")
	guest.awaitPhase("countdown")
	guest.Await(`/^[89]\d\d$/.test(document.querySelector("#banner").textContent)`)
	host.run("game.match.room.set({round: {...game.match.round, startsAt: game.match.client.now()}})")
	guest.awaitPhase("playing")

	// Both claim the gem that they saw, and it counts once.
	const gem = "{x: -100, y: -100, value: 1000}"
	host.run(fmt.Sprintf(`game.match.room.set({"gem:1": %s})`, gem))
	for _, p := range []player{host, guest} {
		p.run(fmt.Sprintf(`game.match.claim("gem:1", %s)`, gem))
	}

	// The guest stands in for a host that does nothing.
	host.run("void (game.match.update = () => {})")
	guest.run("driver.endRound()")
	guest.awaitPhase("over")
	if scores := guest.scoreboard(); scores[markup] < 1000 || scores["Bob"] >= 1000 {
		t.Errorf("the host claimed 1000 points first, and the score is %v", scores)
	}
	guest.AwaitText("#banner", markup+" wins")
	if browser.Eval[bool](guest.Tab, `document.querySelector("img") !== null`) {
		t.Error("a name became markup")
	}

	// A reloaded page comes back to its room, with its score.
	host.Reload()
	host.AwaitText("#banner", markup+" wins")
}

func TestTheGameFitsDesktopsAndPhones(t *testing.T) {
	page := startDev(t)
	chromium := browser.Start(t)
	var players []player
	for _, name := range []string{"Ann", "Bob", "Cy", "Dee"} {
		players = append(players, openMenu(chromium, page, name))
	}
	desktop := players[0]
	phone := players[1]
	desktop.Resize(840, 560)
	phone.EmulatePhone(375, 667)
	check := func(p player, name string) {
		t.Helper()
		p.Screenshot(filepath.Join(t.ArtifactDir(), name+".png"))
		outside := browser.Eval[[]string](p.Tab, `[...document.querySelectorAll("button, input, canvas, li")].filter((e) => {
			const {left, top, right, bottom} = e.getBoundingClientRect();
			const limit = e.matches("li") ? e.parentElement.getBoundingClientRect().bottom + 1 : innerHeight;
			return left < 0 || top < 0 || right > innerWidth || bottom > limit;
		}).map((e) => e.outerHTML)`)
		if len(outside) > 0 {
			t.Errorf("%s: off the screen: %q", name, outside)
		}
	}
	check(phone, "phone-menu")
	for _, p := range players {
		p.enter("#match")
	}
	phone.AwaitText("#players", "Dee")
	check(phone, "phone-lobby")

	desktop.makeRoundsEndless()
	for _, p := range players {
		p.Click("#ready")
	}
	desktop.awaitPhase("playing")
	// The scene is posed, so that the pictures are alike from run to run.
	poses := []string{
		"{x: 210, y: 330, vx: 520, vy: -300}",
		"{x: 430, y: 170, vx: -260, vy: 150}",
		"{x: 150, y: 130, vx: -200, vy: -90}",
		"{x: 420, y: 450, vx: 220, vy: 160}",
	}
	for i, p := range players {
		p.run(fmt.Sprintf(`void Object.defineProperty(game.movement, "me", {get: () => ({stunned: false, ...%s}), set() {}})`, poses[i]))
	}
	desktop.run(`game.match.room.set({
		round: {...game.match.round, endsAt: game.match.client.now() + 45e3},
		"gem:1": {x: 315, y: 260, value: 5}, "gem:2": {x: 75, y: 90, value: 1}, "gem:3": {x: 505, y: 510, value: 1},
		"gem:4": {x: 110, y: 490, value: 1}, "gem:5": {x: 525, y: 300, value: 1},
		"score:Ann": 14, "score:Bob": 17, "score:Cy": 9, "score:Dee": 12,
	})`)
	desktop.Await(`[...game.movement.others.values()].every(({shown, latest}) => Math.abs(latest.vx) >= 200 &&
		Math.hypot(shown.x - latest.x, shown.y - latest.y) < 40)`)
	phone.AwaitText("#players", "17")
	check(desktop, "desktop")
	check(phone, "phone")
	desktop.run(`game.match.room.set({round: {...game.match.round, over: true}})`)
	phone.awaitPhase("over")
	check(phone, "phone-over")
	phone.EmulatePhone(667, 375)
	check(phone, "phone-sideways")
}
