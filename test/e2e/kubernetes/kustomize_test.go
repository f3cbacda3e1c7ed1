//go:build e2e

package kubernetes

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

const kustomized release = "bobbin-e2e-kustomized"

func TestKustomizeInstallsIntoANamespaceOfOnesChoice(t *testing.T) {
	claimCluster(t, kustomized)
	kustomized.createNamespace(t)
	overlay := t.TempDir()
	must(t, os.CopyFS(filepath.Join(overlay, "config"), os.DirFS(root+"/config")))
	kustomization := fmt.Sprintf("{namespace: %s, resources: [config/default]}", kustomized)
	must(t, os.WriteFile(filepath.Join(overlay, "kustomization.yaml"), []byte(kustomization), 0o644))
	kustomized.kubectl(t, "apply", "-k", overlay)

	kustomized.awaitCluster(t, 3)
	kustomized.kubectl(t, "apply", "-f", root+"/config/samples")
	kustomized.kubectl(t, "wait", "--for=condition=Ready", "rch", "--all", "--timeout", waitTimeout.String())
	kustomized.checkCleanStart(t)
}
