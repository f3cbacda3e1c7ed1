//go:build e2e

// Package browser drives the Chromium on PATH, headless, for tests. Its
// helpers fail the test, and so does an uncaught exception or a breach of
// content security policy in any tab.
package browser

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

const (
	// patience is long because only a failing test waits it out.
	patience      = 90 * time.Second
	pollInterval  = 100 * time.Millisecond
	width, height = 1280, 720
)

// A Browser ends with its test.
type Browser struct {
	t   testing.TB
	ctx context.Context
}

// Start starts Chromium with an empty profile, and with any further options.
func Start(t testing.TB, more ...chromedp.ExecAllocatorOption) *Browser {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatalf("%v; test/e2e/install installs it", err)
	}
	// chromedp turns the sandbox off for root, and only for root.
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
	}, more)
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	ctx, quit := chromedp.NewContext(allocator)
	t.Cleanup(quit)
	// A time-out on this first context would be one on the browser's whole life.
	defer time.AfterFunc(patience, quit).Stop()
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("start %s: %v", path, err)
	}
	return &Browser{t: t, ctx: ctx}
}

// A Tab is one page. Selectors are CSS.
type Tab struct {
	t   testing.TB
	ctx context.Context
}

// Open loads a page in a new tab.
func (b *Browser) Open(url string) *Tab {
	b.t.Helper()
	ctx, closeTab := chromedp.NewContext(b.ctx)
	console, watched := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(watched)
		for message, err := range console {
			if err != nil {
				return
			}
			if message.IsException() || message.Source == "security" {
				b.t.Errorf("%s: %s", url, message)
			}
		}
	}()
	b.t.Cleanup(func() { closeTab(); <-watched })
	tab := &Tab{t: b.t, ctx: ctx}
	tab.Resize(width, height)
	run(tab, "open "+url, chromedp.Navigate(url))
	return tab
}

// Reload loads the page again.
func (tab *Tab) Reload() {
	tab.t.Helper()
	run(tab, "reload", chromedp.Reload())
}

// SetOffline takes the tab's network away, or gives it back.
func (tab *Tab) SetOffline(offline bool) {
	tab.t.Helper()
	rules := []*network.Conditions{}
	if offline {
		rules = append(rules, &network.Conditions{Offline: true, DownloadThroughput: -1, UploadThroughput: -1})
	}
	run(tab, "emulate the network", chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, network.EmulateNetworkConditionsByRule, network.EmulateNetworkConditionsByRuleParams{MatchedNetworkConditions: rules})
		return err
	}))
}

// Resize sets the size of the page in CSS pixels.
func (tab *Tab) Resize(width, height int64) {
	tab.t.Helper()
	run(tab, "resize", chromedp.EmulateViewport(width, height))
}

// Eval returns the value of a JavaScript expression, or of the promise that it makes.
func Eval[T any](tab *Tab, expression string) T {
	tab.t.Helper()
	return run(tab, "evaluate "+expression, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Await waits until a JavaScript expression is truthy.
func (tab *Tab) Await(expression string) {
	tab.t.Helper()
	for deadline := time.Now().Add(patience); !Eval[bool](tab, "Boolean("+expression+")"); time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			tab.t.Fatalf("gave up waiting for %s; the page says:\n%s", expression, Eval[string](tab, "document.body.innerText"))
		}
	}
}

// AwaitText waits until some element that matches the selector contains the text.
func (tab *Tab) AwaitText(selector, text string) {
	tab.t.Helper()
	tab.Await(fmt.Sprintf("[...document.querySelectorAll(%s)].some(e => e.textContent.includes(%s))", quote(selector), quote(text)))
}

// Text returns the text of the first element that matches, once there is one.
func (tab *Tab) Text(selector string) string {
	tab.t.Helper()
	return run(tab, "read "+selector, chromedp.TextContent(chromedp.CSS(selector)))
}

// Click clicks an element, once it is visible.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	run(tab, "click "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// Type types into an element. A newline is the Enter key.
func (tab *Tab) Type(selector, keys string) {
	tab.t.Helper()
	run(tab, "type into "+selector, chromedp.SendKeys(chromedp.CSS(selector), keys))
}

// MoveMouse moves the pointer to a point of the page.
func (tab *Tab) MoveMouse(x, y float64) {
	tab.t.Helper()
	run(tab, "move the mouse", chromedp.MouseEvent("mouseMoved", x, y))
}

// SetKey presses or releases a key, such as "ArrowLeft".
func (tab *Tab) SetKey(key string, down bool) {
	tab.t.Helper()
	event := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyUp, Key: key, Code: key}
	if down {
		event.Type = input.DispatchKeyEventTypeKeyDown
	}
	run(tab, "use the key "+key, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, input.DispatchKeyEvent, event)
		return err
	}))
}

// EmulatePhone gives the tab a touch screen of that size in CSS pixels.
func (tab *Tab) EmulatePhone(width, height int64) {
	tab.t.Helper()
	run(tab, "emulate a phone", chromedp.EmulateViewport(width, height, chromedp.EmulateMobile, chromedp.EmulateTouch))
}

// Touch puts a finger on a point, moves it by dx and dy, and holds it there until lift is called.
func (tab *Tab) Touch(x, y, dx, dy float64) (lift func()) {
	tab.t.Helper()
	tab.touch(input.DispatchTouchEventTypeTouchStart, &input.TouchPoint{X: x, Y: y})
	tab.touch(input.DispatchTouchEventTypeTouchMove, &input.TouchPoint{X: x + dx, Y: y + dy})
	return func() { tab.touch(input.DispatchTouchEventTypeTouchEnd) }
}

func (tab *Tab) touch(kind input.DispatchTouchEventType, points ...*input.TouchPoint) {
	tab.t.Helper()
	event := input.DispatchTouchEventParams{Type: kind, TouchPoints: append([]*input.TouchPoint{}, points...)}
	run(tab, "touch the screen", chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, input.DispatchTouchEvent, event)
		return err
	}))
}

// Screenshot writes what the tab shows to a PNG file.
func (tab *Tab) Screenshot(path string) {
	tab.t.Helper()
	if err := os.WriteFile(path, run(tab, "take a screenshot", chromedp.CaptureScreenshot()), 0o644); err != nil {
		tab.t.Fatal(err)
	}
}

func run[T any](tab *Tab, what string, action chromedp.Action[T]) T {
	tab.t.Helper()
	ctx, cancel := context.WithTimeout(tab.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		tab.t.Fatalf("%s: %v", what, err)
	}
	return result
}

// quote returns text as a JavaScript string.
func quote(text string) []byte {
	quoted, _ := json.Marshal(text)
	return quoted
}
