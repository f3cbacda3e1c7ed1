//go:build e2e

// Package kubernetes installs the packaged chart and the image on a real cluster,
// and plays on it from outside, through a node port.
//
// The cluster is a fresh one from test/cluster. With E2E_USE_KUBECONFIG=1 it is the
// one in KUBECONFIG instead: see docs/guides/kubernetes.md for what that one needs.
package kubernetes

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"
)

const (
	root          = "../../.."
	testCluster   = root + "/test/cluster/testcluster"
	chart         = root + "/dist/bobbin-0.0.0-dev.tgz"
	releasedChart = root + "/dist/released/bobbin-0.0.0-released.tgz"
	useKubeconfig = "E2E_USE_KUBECONFIG"
)

func TestMain(m *testing.M) {
	if err := prepareAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func prepareAndRun(m *testing.M) (err error) {
	if os.Getenv(useKubeconfig) != "" {
		for _, path := range []string{chart, releasedChart} {
			if _, err := os.Stat(path); err != nil {
				return fmt.Errorf("run `make image chart` and test/e2e/kubernetes/build-released first: %w", err)
			}
		}
		m.Run()
		return nil
	}
	defer func() { err = errors.Join(err, passThrough(testCluster, "down")) }()
	for _, command := range [][]string{
		{"make", "-C", root, "image", "chart", "VERSION=dev", "IMAGE="},
		{"./build-released"},
		{testCluster, "down"},
		{testCluster, "up"},
		{testCluster, "load", root + "/dist/bobbin-image.tar"},
		{testCluster, "load", root + "/dist/released/bobbin-image.tar"},
		// The cluster has a network namespace of its own, so the tests start again in there.
		append([]string{testCluster, "exec", "env", useKubeconfig + "=1"}, os.Args...),
	} {
		if err := passThrough(command...); err != nil {
			return err
		}
	}
	return nil
}

func passThrough(command ...string) error {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", cmd, err)
	}
	return nil
}
