//go:build e2e

// Package operator tests the CRD and the operator on a real API server, with real
// relays in this process. Both have only the rights that config/rbac gives them.
package operator

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

const root = "../../.."

// All tests share these, since they take seconds to make.
var (
	server         *envtest.Environment
	api            client.WithWatch
	operatorBinary string
)

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) (err error) {
	log.SetLogger(logr.Discard())
	assets, err := output(root+"/test/cluster/testcluster", "assets")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "bobbin-operator")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	operatorBinary = filepath.Join(dir, "bobbin-operator")
	if _, err := output("go", "build", "-ldflags=-s -w", "-o", operatorBinary, root+"/cmd/bobbin-operator"); err != nil {
		return err
	}

	types := runtime.NewScheme()
	if err := errors.Join(scheme.AddToScheme(types), v1alpha1.AddToScheme(types)); err != nil {
		return err
	}
	server = &envtest.Environment{
		BinaryAssetsDirectory: assets, CRDDirectoryPaths: []string{root + "/config/crd"}, ErrorIfCRDPathMissing: true,
		UseExistingCluster: new(false), ControlPlaneStartTimeout: 2 * time.Minute, ControlPlaneStopTimeout: time.Minute,
		CRDInstallOptions: envtest.CRDInstallOptions{MaxTime: time.Minute},
	}
	server.ControlPlane.Etcd = &envtest.Etcd{}
	server.ControlPlane.Etcd.Configure().Set("unsafe-no-fsync", "true")
	defer func() { err = errors.Join(err, server.Stop()) }()
	config, err := server.Start()
	if err != nil {
		return err
	}
	api, err = client.NewWithWatch(config, client.Options{Scheme: types, FieldValidation: "Strict"})
	if err != nil {
		return err
	}
	m.Run()
	return nil
}

func output(name string, args ...string) (string, error) {
	cmd := exec.CommandContext(context.Background(), name, args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return strings.TrimSpace(string(out)), nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
