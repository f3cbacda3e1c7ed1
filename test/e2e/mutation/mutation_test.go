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

func TestTheSimulationCatchesAMissingSafeguard(t *testing.T) {
	for name, mutation := range map[string]struct{ file, from, to, symptom string }{
		"duplicate suppression": {"replica.go", "	if r.isNextPending(e) {", "	if r.isNextPending(e) && r.shard.InStep() {", "of the same sender"},
		"epoch check":           {"follower.go", "{ return e == s.epoch }", "{ return true }", ""},
	} {
		t.Run(name, func(t *testing.T) {
			path, _ := filepath.Abs("../../../relay/internal/replog/" + mutation.file)
			source, err := os.ReadFile(path)
			if err != nil || strings.Count(string(source), mutation.from) != 1 {
				t.Fatalf("%s no longer has exactly one %q (%v)", path, mutation.from, err)
			}
			mutant := nodetest.WriteFile(t, mutation.file, strings.Replace(string(source), mutation.from, mutation.to, 1))
			overlay, _ := json.Marshal(map[string]any{"Replace": map[string]string{path: mutant}})
			out, err := exec.Command("go", "test", "-overlay", nodetest.WriteFile(t, "overlay.json", string(overlay)),
				"-run", "Promises", "../../simulation").CombinedOutput()
			caught := regexp.MustCompile(`seed \d+: .*` + mutation.symptom + `.*`).Find(out)
			if err == nil || caught == nil {
				t.Fatalf("the simulation does not notice:\n%s", out)
			}
			t.Logf("%s", caught)
		})
	}
}
