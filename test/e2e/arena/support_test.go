//go:build e2e

// Package arena_test plays the example games in Chromium. With -artifacts it keeps
// screenshots, of which desktop.png is docs/images/arena.png.
package arena_test

import (
	_ "embed"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

const repository = "../../.."

//go:embed testdata/driver.js
var driverScript string

// serveRepository is a static web server. In the files game.js it puts relay in place of
// the addresses of `bobbin dev`.
func serveRepository(t *testing.T, relay string) string {
	devURL := regexp.MustCompile(`ws://127\.0\.0\.1:\d+`)
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir(repository)))
	mux.HandleFunc("/examples/{example}/game.js", func(w http.ResponseWriter, r *http.Request) {
		script, err := os.ReadFile(filepath.Join(repository, "examples", r.PathValue("example"), "game.js"))
		if err != nil {
			t.Error(err)
		}
		w.Header().Set("Content-Type", "text/javascript")
		_, _ = w.Write(devURL.ReplaceAll(script, []byte(relay)))
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

// A balancer gives each connection to the next node, at an address that outlasts them all.
type balancer struct {
	url   string
	mu    sync.Mutex
	addrs []string
	turn  int
}

func newBalancer(t *testing.T) *balancer {
	b := new(balancer)
	server := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite:      func(r *httputil.ProxyRequest) { r.SetURL(&url.URL{Scheme: "http", Host: b.next()}) },
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	})
	t.Cleanup(server.Close)
	b.url = strings.Replace(server.URL, "http", "ws", 1)
	return b
}

func (b *balancer) next() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.turn++
	return b.addrs[b.turn%len(b.addrs)]
}

func (b *balancer) add(addr string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.addrs = append(b.addrs, addr)
}

func (b *balancer) remove(addr string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.addrs = slices.DeleteFunc(b.addrs, func(other string) bool { return other == addr })
}

// A player is a tab of the arena.
type player struct {
	*browser.Tab
	name string
}

// openMenu loads the game in a small window, which is cheap to draw, and fills in the name.
func openMenu(chromium *browser.Browser, page, name string) player {
	p := player{chromium.Open(page), name}
	p.Resize(640, 360)
	p.Await(`!document.querySelector("#choices").disabled`)
	p.Type("#name", name)
	p.run(driverScript)
	return p
}

// enter clicks a button of the menu, and returns the code of the room to which it leads.
func (p player) enter(button string) string {
	p.Click(button)
	p.Await("game")
	p.run("driver.watch()")
	return p.Text("#room")
}

func (p player) run(script string) { browser.Eval[any](p.Tab, script) }

func (p player) awaitPhase(phase string) {
	p.Await(fmt.Sprintf(`document.querySelector("#game").dataset.phase === %q`, phase))
}

func (p player) scoreboard() map[string]int {
	return browser.Eval[map[string]int](p.Tab, "driver.scoreboard()")
}

// makeRoundsEndless leaves the end of each round to driver.endRound.
func (p player) makeRoundsEndless() { p.run("game.match.room.set({roundTime: 3600e3})") }

// awaitPoints waits until each player has scored again.
func awaitPoints(players ...player) {
	const myScore = "game.match.players.find((player) => player.me).score"
	var before []int
	for _, p := range players {
		before = append(before, browser.Eval[int](p.Tab, myScore))
	}
	for i, p := range players {
		p.Await(fmt.Sprintf("%s > %d", myScore, before[i]))
	}
}
