//go:build e2e

package chart

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheProductionPagesValuesAddUp(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(root + "/docs/guides/production.md")
	must(t, err)
	args := []string{"--values", chart + "/values-production.yaml"}
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if strings.HasPrefix(block[1], "apiVersion:") {
			continue // a resource, and not values
		}
		path := filepath.Join(t.TempDir(), "game.yaml")
		must(t, os.WriteFile(path, []byte(block[1]), 0o644))
		args = append(args, "--values", path)
	}
	spec := render(t, args...).text("Deployment/bobbin", "spec")
	for _, want := range []string{"--tls-cert-file=", "--require-token-to-connect=true", "--public-address=wss://", "--declared-only=true"} {
		if !strings.Contains(spec, want) {
			t.Errorf("no %s in\n%s", want, spec)
		}
	}
}
