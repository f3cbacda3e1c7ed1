//go:build e2e

package chart

import (
	"os"
	"path/filepath"
	"testing"
)

const releasedCommit = "2753de622c6a9d6e7974e2b2749c54d403544a97"

// With --reuse-values, Helm gives today's templates the released chart's defaults.
func TestTheReleasedValuesGiveTheSameObjectsAndSelectors(t *testing.T) {
	t.Parallel()
	released := filepath.Join(t.TempDir(), "released.tgz")
	mustRun(t, "git", "-C", root, "archive", "--prefix=bobbin/", "--output", released, releasedCommit+":charts/bobbin")
	reused := t.TempDir()
	must(t, os.CopyFS(reused, os.DirFS(chart)))
	defaults := mustRun(t, "git", "show", releasedCommit+":charts/bobbin/values.yaml")
	must(t, os.WriteFile(filepath.Join(reused, "values.yaml"), []byte(defaults), 0o644))

	before := renderChart(t, released, "--values", everything, "--set", allObjects)
	for _, path := range []string{chart, reused} {
		after := renderChart(t, path, "--values", everything, "--set", allObjects)
		for name := range before {
			for _, field := range [][]string{
				{"kind"},
				{"roleRef"},
				{"spec", "selector"},
				{"spec", "clusterIP"},
				{"spec", "ports"},
				{"spec", "template", "spec", "terminationGracePeriodSeconds"},
			} {
				if got, want := after.text(name, field...), before.text(name, field...); got != want {
					t.Errorf("%s: %v of %s is %s, and was %s", path, field, name, got, want)
				}
			}
		}
	}
}
