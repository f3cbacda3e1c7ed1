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

// claimCluster checks that the cluster has no Bobbin, and removes the releases and the CRD after the test.
func claimCluster(t *testing.T, releases ...release) {
	if mustRun(t, "", "kubectl", "get", crd, "--ignore-not-found") != "" {
		t.Fatal("this cluster has the CRD already; the test needs one where it may delete it")
	}
	t.Cleanup(func() {
		for _, r := range releases {
			if t.Failed() {
				r.describe(t)
			}
			mustRun(t, "", "kubectl", "delete", "--ignore-not-found", "--wait=false", "namespace", string(r))
		}
		mustRun(t, "", "kubectl", "delete", "--ignore-not-found", crd)
	})
}

// One release goes through its life, so each step starts where the last one ended.
func TestTheLifeOfARelease(t *testing.T) {
	claimCluster(t, first, second)
	g := &game{release: first, channel: "game"}
	t.Cleanup(func() { leave(g.players) })
	resuming := &resumableGame{release: first, channel: "resuming"}
	t.Cleanup(resuming.leave)
	many := &crowd{release: first}
	t.Cleanup(many.leave)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"install", install},
		{"least privilege", leastPrivilege},
		{"a RelayChannel", aRelayChannel},
		{"who writes properties", propertyWriters},
		{"players talk across pods", g.begin},
		{"upgrade", g.outlastAnUpgrade},
		{"scale 3 to 5 to 2", g.outlastScaling},
		{"forced deletion", g.outlastAForcedDeletion},
		{"upgrade with resumable players", resuming.outlastAnUpgrade},
		{"scale 3 to 5 to 2 with resumable players", resuming.outlastScaling},
		{"forced deletion with resumable players", resuming.outlastAForcedDeletion},
		{"without the operator", withoutTheOperator},
		{"a second release", aSecondRelease},
		{"the autoscaler leaves idle pods alone", enableAutoscaling},
		{"players even out as the autoscaler adds a pod", many.evenOut},
		{"players gather as the autoscaler adds a pod", many.gather},
		{"uninstall", uninstall},
	} {
		if !t.Run(step.name, step.run) {
			return
		}
	}
}

func install(t *testing.T) {
	first.createNamespace(t)
	first.helm(t, "install", "bobbin", chart, "--set", "service.type=NodePort,relay.flags.max-connections-per-ip=0", "--wait")
	first.awaitCluster(t, 3)
	first.helmTest(t)
	first.checkCleanStart(t)
}

// checkCleanStart checks that no container has restarted or logged an error.
func (r release) checkCleanStart(t *testing.T) {
	t.Helper()
	if restarted := r.kubectl(t, "get", "pods", "-o", "jsonpath={.items[*].status.containerStatuses[?(@.restartCount>0)].name}"); restarted != "" {
		t.Errorf("these containers have restarted: %s", restarted)
	}
	for _, component := range []string{"relay", "operator"} {
		log := r.kubectl(t, "logs", "-l", "app.kubernetes.io/component="+component, "--tail=-1")
		if !strings.Contains(log, `"level":"INFO"`) || strings.Contains(log, `"level":"ERROR"`) {
			t.Errorf("the %s's log has an error, or is not JSON:\n%s", component, log)
		}
	}
}

func leastPrivilege(t *testing.T) {
	for question, want := range map[string]string{
		"relay watch relaychannels":    "yes",
		"relay delete relaychannels":   "no",
		"relay get secrets/bobbin":     "yes",
		"relay get secrets/other":      "no",
		"relay patch secrets/bobbin":   "no",
		"operator patch secrets/other": "no",
		"operator get services/bobbin": "yes",
		"relay list secrets":           "no",
		"operator get secrets/bobbin":  "yes",
		"operator get secrets/other":   "no",
		"operator list secrets":        "no",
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
		if left := first.kubectl(t, "get", "pods,services", "-l", "app.kubernetes.io/instance=bobbin", "-o", "name"); left != "" {
			return errors.New("still there: " + left)
		}
		return nil
	})
	first.kubectl(t, "get", "relaychannel/duel", "secret/bobbin")
}
