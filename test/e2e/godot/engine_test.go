//go:build e2e && linux

package godot_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/bobbin-relay/bobbin/test/e2e/browser"
)

// runLimit is long because only a failing run waits it out.
const runLimit = 12 * time.Minute

// page starts the engine, and gathers what it prints. With ?headless it draws nothing.
const page = `<!doctype html>
<link rel="icon" href="data:,">
<body style="margin: 0; overflow: hidden"><canvas id="canvas" style="display: block"></canvas>
<script src="index.js"></script>
<script>
  const lines = [];
  let started = false;
  let exited = false;
  const log = (...parts) => lines.push(parts.join(" "));

  // A hidden tab differs in that it gets no animation frames.
  const requestFrame = requestAnimationFrame.bind(window);
  let withheld;
  window.requestAnimationFrame = (draw) => (withheld ? withheld.push(draw) : requestFrame(draw));
  function setHidden(hidden) {
    const waiting = withheld ?? [];
    withheld = hidden ? [] : undefined;
    for (const draw of waiting) requestAnimationFrame(draw);
  }

  let display = { args: ["--audio-driver", "Dummy"] };
  if (location.search === "?headless") {
    // A headless engine can crash when its canvas changes size, so the canvas keeps the size that it expects.
    Object.assign(document.querySelector("canvas"), { width: 0, height: 0 });
    display = { args: ["--headless"], canvasResizePolicy: 0 };
  }
  new Engine({ ...display, executable: "index", mainPack: "game.pck", onPrint: log, onPrintError: log, onExit: () => (exited = true) })
    .startGame()
    .then(() => (started = true))
    .catch((error) => {
      log("ERROR: the engine did not start:", error);
      exited = true;
    });
</script>`

// openInChromium runs a project in the web build.
func openInChromium(t *testing.T, p project, query string, options ...chromedp.ExecAllocatorOption) *browser.Tab {
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir(os.Getenv(webBuildVariable))))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(page)) })
	mux.HandleFunc("/game.pck", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(p.pack()) })
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return browser.Start(t, options...).Open(server.URL + "/" + query)
}

// runSuites runs suites of testdata against the stage, and returns what the engine printed.
func runSuites(t *testing.T, p project, s *stage, suites ...string) []string {
	settings, err := json.Marshal(map[string]any{"suites": suites, "scripts": p.scripts(), "stage": s.describe()})
	check(t, err)
	p["tests/run.json"] = settings
	ctx, cancel := context.WithTimeout(t.Context(), runLimit)
	defer cancel()
	printed := make(chan []string, 1)
	if program := os.Getenv("GODOT"); program != "" {
		cmd := exec.CommandContext(ctx, program, "--headless", "--path", p.write(t))
		go func() {
			output, err := cmd.CombinedOutput()
			if err != nil {
				output = append(output, "\nERROR: "+err.Error()...)
			}
			printed <- strings.Split(string(output), "\n")
		}()
	}
	var tab *browser.Tab
	if os.Getenv("GODOT") == "" {
		tab = openInChromium(t, p, "?headless", chromedp.Flag("ignore-certificate-errors-spki-list", s.keyHash))
	}
	for {
		select {
		case lines := <-printed:
			return lines
		case action := <-s.actions:
			action()
		case <-time.After(500 * time.Millisecond):
			// A script that does not compile leaves the engine running, and no test with it.
			const stuck = `lines.some((line) => line.includes("Failed to load script \"res://tests/main.gd"))`
			if tab != nil && (ctx.Err() != nil || browser.Eval[bool](tab, "exited || "+stuck)) {
				return browser.Eval[[]string](tab, "lines")
			}
		}
	}
}

// faults returns the lines that make a run fail: failed checks, the engine's errors, and a missing end.
func faults(lines []string) []string {
	var found []string
	var expected string // until the test ends
	for _, line := range lines {
		text, announces := strings.CutPrefix(line, "expecting ")
		isError := strings.Contains(line, "ERROR") || strings.Contains(line, "Unicode parsing error")
		switch {
		case announces:
			expected = text
		case strings.HasPrefix(line, "ok "):
			expected = ""
		case strings.HasPrefix(line, "FAIL "), strings.Contains(line, "SCRIPT ERROR"), isError && (expected == "" || !strings.Contains(line, expected)):
			found = append(found, line)
		}
	}
	if !slices.Contains(lines, "finished") {
		found = append(found, "the tests did not finish")
	}
	return found
}
