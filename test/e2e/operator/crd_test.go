//go:build e2e

package operator

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
)

func (r *release) try(manifest string) error {
	var object unstructured.Unstructured
	must(r.t, yaml.Unmarshal([]byte(manifest), &object))
	return r.Create(r.t.Context(), &object, client.DryRunAll)
}

func TestTheAPIServerAgreesWithTheChecksForFiles(t *testing.T) {
	r := newNamespace(t)
	for _, c := range spectest.Cases() {
		field, _, _ := strings.Cut(c.Mistake, ":")
		switch err := r.try(c.Manifest); {
		case c.Mistake == "" && err != nil:
			t.Errorf("%s is refused: %v", c.Spec, err)
		case c.Mistake != "" && (err == nil || !strings.Contains(err.Error(), field)):
			t.Errorf("%s: got %v, want an error about %s", c.Spec, err, field)
		}
	}
}

func TestTheSamplesAreValid(t *testing.T) {
	r := newNamespace(t)
	samples, _ := filepath.Glob(root + "/config/samples/*.yaml")
	if len(samples) == 0 {
		t.Fatal("no samples")
	}
	for _, path := range samples {
		manifest, err := os.ReadFile(path)
		must(t, err)
		must(t, r.try(string(manifest)))
	}
}

func TestTheChannelNameCannotChange(t *testing.T) {
	r := newNamespace(t)
	r.declare("named", spec{ChannelName: "Arena"})
	r.declare("plain", spec{})
	for _, c := range []struct {
		name, patch string
		allowed     bool
	}{
		{"named", `{"spec": {"channelName": "Other"}}`, false},
		{"named", `{"spec": {"channelName": null}}`, false},
		{"named", `{"spec": null}`, false},
		{"named", `{"spec": {"maxPeers": 2}}`, true},
		{"plain", `{"spec": {"channelName": "Other"}}`, false},
		{"plain", `{"spec": {"channelName": "plain"}}`, true},
		{"plain", `{"spec": null}`, true},
	} {
		err := r.patch(c.name, c.patch)
		if (err == nil) != c.allowed || err != nil && !strings.Contains(err.Error(), "cannot be changed") {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
