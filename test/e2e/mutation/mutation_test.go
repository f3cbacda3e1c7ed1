//go:build e2e

// Package mutation shows that the simulation can fail, by running it on a relay with a safeguard taken out.
package mutation

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A mutation takes one safeguard out. Only a failure with its symptom counts as catching it.
type mutation struct{ file, from, to, symptom string }

func mutations() map[string]mutation {
	const repeated = `gets message \d+ after message \d+ of the same sender`
	return map[string]mutation{
		"duplicate suppression": {
			"internal/replog/apply.go", "own := r.isNextPending(e)", "own := r.isNextPending(e) && r.shard.InStep()", repeated,
		},
		"epoch check": {
			"internal/replog/follower.go", "{ return e == s.epoch }", "{ return true }", `numbered a submission that is not due`,
		},
		"fence": {
			"fanout.go", "d.From = r.state.Member(header.from)", "d.From = r.state.Find(header.from)", repeated,
		},
		"two-copy rule": {
			"internal/replog/standby.go", "{ return !position(p).after(r.safe) }", "{ return true }", `has missed a part of|sees a false departure of .*: merged`,
		},
		"count of a request": {
			"internal/replog/apply.go", "r.take(numbered{sender: op.By, number: op.Number})", "", `take effect twice|gets a second answer`,
		},
		"compare-and-set": {
			"channel/request.go", `Mismatch(w.Expect); key != ""`, `Mismatch(nil); key != ""`, `sees the counter of \S+ go from`,
		},
		"version of an epoch": {
			"internal/replog/version.go", "own = min(own, other.Version)", "own = max(own, other.Version)", `has link version 1, and|cannot read an entry`,
		},
	}
}

func TestTheSimulationCatchesAMissingSafeguard(t *testing.T) {
	for name, mutation := range mutations() {
		t.Run(name, func(t *testing.T) {
			path, _ := filepath.Abs("../../../relay/" + mutation.file)
			source, err := os.ReadFile(path)
			if err != nil || strings.Count(string(source), mutation.from) != 1 {
				t.Fatalf("%s no longer has exactly one %q (%v)", path, mutation.from, err)
			}
			mutant := nodetest.WriteFile(t, filepath.Base(mutation.file), strings.Replace(string(source), mutation.from, mutation.to, 1))
			overlay, _ := json.Marshal(map[string]any{"Replace": map[string]string{path: mutant}})
			out, err := exec.Command("go", "test", "-overlay", nodetest.WriteFile(t, "overlay.json", string(overlay)),
				"-run", "Promises", "../../simulation", "-failures", "3").CombinedOutput()
			caught := regexp.MustCompile(`seed \d+: .*(` + mutation.symptom + `).*`).Find(out)
			if err == nil || caught == nil {
				t.Fatalf("the simulation does not notice:\n%s", out)
			}
			t.Logf("%s", caught)
		})
	}
}
