package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
)

func runValidate(paths ...string) (string, error) {
	var out strings.Builder
	root := newRootCommand()
	root.SetOut(&out)
	root.SetArgs(append([]string{"validate"}, paths...))
	err := root.Execute()
	return out.String(), err
}

func TestValidateSaysWhatTheSamplesMean(t *testing.T) {
	out, err := runValidate("../../config/samples")
	for _, want := range []string{
		`match.yaml:2: match-1042: the channel "Match 1042"`, "bytes per message: at most 4096",
		`every channel that starts with "party-"`, "only for clients of Lacewing, CWDTP", "Valid RelayChannels: 3\n",
	} {
		if err != nil || !strings.Contains(out, want) {
			t.Errorf("want %q, got %v:\n%s", want, err, out)
		}
	}
}

func TestValidateTellsResumeSecondsOfZeroFromNone(t *testing.T) {
	for spec, want := range map[string]string{"{resumeSeconds: 0}": "no seat is held", "{resumeSeconds: 10}": "held for at most 10 s", "{}": ""} {
		out, err := runValidate(nodetest.WriteFile(t, "a.yaml", spectest.Manifest("a", spec)))
		if err != nil || !strings.Contains(out, want) || strings.Contains(out, " held ") != (want != "") {
			t.Errorf("%s: want %q, got %v:\n%s", spec, want, err, out)
		}
	}
}

func TestValidateSaysWhoWritesProperties(t *testing.T) {
	for writers, want := range map[string]string{"Members": "by any member", "Master": "by the master", "Backend": "only by a backend"} {
		out, err := runValidate(nodetest.WriteFile(t, "a.yaml", spectest.Manifest("a", "{propertyWriters: "+writers+"}")))
		if err != nil || !strings.Contains(out, want) || strings.Count(out, "properties: ") != 1 {
			t.Errorf("%s: want %q, got %v:\n%s", writers, want, err, out)
		}
	}
}

func TestValidateListsEveryMistake(t *testing.T) {
	path := nodetest.WriteFile(t, "bad.yaml", spectest.Manifest("a", "{maxPeers: 0}")+spectest.Manifest("b", "{lockd: true}"))
	out, err := runValidate(path)
	if out != "" || err == nil || !strings.Contains(err.Error(), "bad.yaml:4: spec.maxPeers") || !strings.Contains(err.Error(), "bad.yaml:9: spec.lockd") {
		t.Errorf("got %q, %v", out, err)
	}
}

func TestTheRelayLinksNoControllerAndNoClientset(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil || !strings.Contains(string(out), "k8s.io/client-go/rest\n") {
		t.Fatalf("go list: %v", err)
	}
	for _, heavy := range []string{"sigs.k8s.io/controller-runtime", "k8s.io/client-go/kubernetes", "k8s.io/api/", "/cel-go"} {
		if strings.Contains(string(out), heavy) {
			t.Errorf("the relay links %s", heavy)
		}
	}
}
