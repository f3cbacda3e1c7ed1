package controllers

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

func TestAMissingRightIsNamedAtTheStart(t *testing.T) {
	api := fakeClient(t)
	must(t, checkAccess(t.Context(), api, "games"))
	for want, reader := range map[string]client.Reader{
		"list the RelayChannels": forbidding[*v1alpha1.RelayChannelList](api),
		"list the pods":          forbidding[*corev1.PodList](api),
	} {
		if err := checkAccess(t.Context(), reader, "games"); err == nil || !strings.HasPrefix(err.Error(), want) || !strings.HasSuffix(err.Error(), "no role") {
			t.Errorf("got %v, want %q and the cause", err, want)
		}
	}
}
