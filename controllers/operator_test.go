package controllers

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime/schema"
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

func TestTheStartWaitsForTheCRDAndTheRoleButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		forbidden := apierrors.NewForbidden(schema.GroupResource{}, "", errors.New("no role"))
		results := []error{forbidden, fmt.Errorf("list: %w", &meta.NoKindMatchError{}), nil}
		must(t, awaitInstall(t.Context(), logr.Discard(), func() error {
			result := results[0]
			results = results[1:]
			return result
		}))
		if err := awaitInstall(t.Context(), logr.Discard(), func() error { return forbidden }); !errors.Is(err, forbidden) {
			t.Errorf("got %v", err)
		}
	})
}
