//go:build e2e

package operator

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestACleanInstallLogsNoError(t *testing.T) {
	r := newNamespace(t)
	r.installOperator()
	r.declare("early", spec{})
	nodetest.Eventually(t, "the operator has surveyed without a relay", func() bool { return strings.Contains(r.operatorLog.String(), "relay pod") })
	r.startRelays()
	r.awaitStatus("early", "InForce 0")
	r.countSurveys(2)
	r.stopOperator()
	if log := r.operatorLog.String(); strings.Contains(log, "level=ERROR") || strings.Contains(log, "level=WARN") {
		t.Error("the operator has logged an error or a warning")
	}
}

func TestTheStatusFollowsTheLoadBalancersAddress(t *testing.T) {
	r := install(t)
	r.declare("arena", spec{})
	service := &corev1.Service{
		ObjectMeta: metav1.ObjectMeta{Name: "bobbin"},
		Spec:       corev1.ServiceSpec{Type: corev1.ServiceTypeLoadBalancer, Ports: []corev1.ServicePort{{Name: "game", Port: 6121}}},
	}
	must(t, r.Create(t.Context(), service))
	for _, host := range []string{"one.example", "two.example"} {
		service.Status.LoadBalancer.Ingress = []corev1.LoadBalancerIngress{{Hostname: host}}
		must(t, r.Status().Update(t.Context(), service))
		nodetest.Eventually(t, "the status has "+host, func() bool { return r.get("arena").Status.Address == host+":6121" })
	}
}

func TestADeletedSecretIsRestoredAndNeverReplaced(t *testing.T) {
	r := install(t)
	for _, name := range []string{"bobbin", "bobbin-telehash"} {
		before := r.awaitSecret(name)
		must(t, r.Delete(t.Context(), before))
		if !reflect.DeepEqual(r.awaitSecret(name).Data, before.Data) {
			t.Errorf("%s has other values", name)
		}
		r.awaitEvent(name, "Restored")
	}

	r.stopOperator()
	must(t, r.Delete(t.Context(), r.awaitSecret("bobbin")))
	r.startOperator()
	nodetest.Eventually(t, "the operator has noticed", func() bool {
		return strings.Contains(r.operatorLog.String(), "restore it from a backup") || r.exists("bobbin", new(corev1.Secret))
	})
	if r.exists("bobbin", new(corev1.Secret)) {
		t.Fatal("there is a new Secret, though relays run with the old one")
	}
	must(t, r.DeleteAllOf(t.Context(), &corev1.Pod{}))
	r.awaitSecret("bobbin")
}

func TestADrainingRelayMayReadItsSecret(t *testing.T) {
	r := newNamespace(t)
	r.installOperator()
	mount := t.TempDir()
	must(t, os.Rename(r.tokenFile, filepath.Join(mount, "admin-token")))
	r.tokenFile = filepath.Join(mount, "admin-token")
	r.startRelays(func(c *node.Config) {
		c.Policy.Secrets = map[string]string{mount: "bobbin"}
		c.DrainTimeout = 0 // no limit
	})
	r.seat("Ann", "match")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go r.relays.Nodes[0].Drain(ctx)

	secret := r.awaitSecret("bobbin")
	secret.Data["admin-token"] = []byte("rotated")
	must(t, r.Update(t.Context(), secret))
	admin := adminv1.Client{BaseURL: "http://" + r.relays.Addr(0, node.AdminListener), Token: "rotated"}
	nodetest.Eventually(t, "the draining relay takes the new token", func() bool {
		_, err := admin.Nodes(t.Context())
		return err == nil
	})
}
