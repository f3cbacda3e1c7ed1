//go:build e2e && linux

package godot_test

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

// The failover suite goes last, since it ends the nodes that the others know by their addresses.
var suites = flag.String("suites", "scripts,vectors,scenarios,client,buffers,multiplayer,example,failover", "the suites of testdata that TestTheAddon runs")

func TestTheAddon(t *testing.T) {
	names := strings.Split(*suites, ",")
	if os.Getenv("GODOT") != "" {
		t.Log("the suite buffers is left out, since it is about the web build's socket")
		names = slices.DeleteFunc(names, func(name string) bool { return name == "buffers" })
	}
	lines := runSuites(t, testProject(t), newStage(t), names...)
	t.Logf("the engine printed:\n%s", strings.Join(lines, "\n"))
	for _, fault := range faults(lines) {
		t.Error(fault)
	}
}

// A release build ignores assert and most run-time errors, so this shows that the tests notice by themselves.
func TestABrokenAddonFailsTheRun(t *testing.T) {
	p := testProject(t)
	p.replace(t, "addons/bobbin/internal/receiver.gd", "counted.position.count += 1", "pass")
	p.replace(t, "addons/bobbin/internal/wire.gd", "int(auto_close) << 1", "int(auto_close) << 2")
	p["addons/bobbin/mistyped.gd"] = []byte("extends RefCounted\n\nvar count: int = [1]\n")
	lines := runSuites(t, p, newStage(t), "scripts", "vectors", "failover")
	found := faults(lines)
	for _, want := range []string{"mistyped.gd does not compile", "FAIL vectors/test_encodes", "out of turn"} {
		if !slices.ContainsFunc(found, func(fault string) bool { return strings.Contains(fault, want) }) {
			t.Errorf("no fault mentions %q; the engine printed:\n%s", want, strings.Join(lines, "\n"))
		}
	}
}
