//go:build e2e

package kubernetes

import (
	"errors"
	"strings"
	"testing"
)

const (
	first, second release = "bobbin-e2e-first", "bobbin-e2e-second"
	crd                   = "crd/relaychannels.bobbin.dev"
)

// One release goes through its life, so each step starts where the last one ended.
func TestTheLifeOfARelease(t *testing.T) {
	if mustRun(t, "", "kubectl", "get", crd, "--ignore-not-found") != "" {
		t.Fatal("this cluster has the CRD already; the test needs one where it may delete it")
	}
	g := &game{release: first, channel: "game"}
	t.Cleanup(func() {
		if t.Failed() {
			first.describe(t)
			second.describe(t)
		}
		leave(g.players)
		mustRun(t, "", "kubectl", "delete", "--ignore-not-found", "--wait=false", crd, "namespace/"+string(first), "namespace/"+string(second))
	})
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"install", install},
		{"least privilege", leastPrivilege},
		{"a RelayChannel", aRelayChannel},
		{"players talk across pods", g.begin},
		{"upgrade", g.outlastAnUpgrade},
		{"scale 3 to 5 to 2", g.outlastScaling},
		{"forced deletion", g.outlastAForcedDeletion},
		{"without the operator", withoutTheOperator},
		{"a second release", aSecondRelease},
		{"autoscaling", autoscaling},
		{"uninstall", uninstall},
	} {
		if !t.Run(step.name, step.run) {
			return
		}
	}
}

func install(t *testing.T) {
	first.createNamespace(t)
	// A small request fits five relays on a small node, and lets a little load wake the autoscaler.
	first.helm(t, "install", "bobbin", chart, "--set", "service.type=NodePort,relay.resources.requests.cpu=100m", "--wait")
	first.settle(t, 3)
	first.helmTest(t)
}

func leastPrivilege(t *testing.T) {
	for question, want := range map[string]string{
		"relay watch relaychannels":   "yes",
		"relay delete relaychannels":  "no",
		"relay get secrets/bobbin":    "no",
		"relay list secrets":          "no",
		"operator get secrets/bobbin": "yes",
		"operator get secrets/other":  "no",
		"operator list secrets":       "no",
	} {
		words := strings.Fields(question)
		account := "system:serviceaccount:" + string(first) + ":bobbin-" + words[0]
		if got, err := run("", first.command("kubectl", "auth", "can-i", "--as", account, words[1], words[2])...); got != want {
			t.Errorf("may the %s? %q, want %s (%v)", question, got, want, err)
		}
	}
}

func uninstall(t *testing.T) {
	first.helm(t, "uninstall", "bobbin", "--wait")
	eventually(t, func() error {
		if left := first.kubectl(t, "get", "pods,services", "-l", "app.kubernetes.io/component in (relay, operator)", "-o", "name"); left != "" {
			return errors.New("still there: " + left)
		}
		return nil
	})
	first.kubectl(t, "get", "relaychannel/duel", "secret/bobbin")
}
