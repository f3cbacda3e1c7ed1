package controllers

import (
	"context"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/interceptor"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
)

func service(kind corev1.ServiceType, ingress ...corev1.LoadBalancerIngress) *corev1.Service {
	return &corev1.Service{
		ObjectMeta: metav1.ObjectMeta{Namespace: "games", Name: "bobbin"},
		Spec:       corev1.ServiceSpec{Type: kind, Ports: []corev1.ServicePort{{Name: "messenger", Port: 5805}, {Name: "game", Port: 6121, NodePort: 30000}}},
		Status:     corev1.ServiceStatus{LoadBalancer: corev1.LoadBalancerStatus{Ingress: ingress}},
	}
}

func TestThePlayersAddress(t *testing.T) {
	external := service(corev1.ServiceTypeClusterIP)
	external.Spec.ExternalIPs = []string{"192.0.2.9"}
	onHost := func(host string) corev1.Pod {
		pod := relayPod("relay", "bobbin", 0)
		pod.Status.HostIP = host
		return *pod
	}
	pods := []corev1.Pod{onHost("192.0.2.4"), onHost("192.0.2.3"), onHost("192.0.2.2"), onHost("192.0.2.1")}
	pods[2].DeletionTimestamp = new(metav1.Now())
	pods[3].Status.Conditions = nil
	for want, s := range map[string]*corev1.Service{
		"bobbin.games.svc:6121": service(corev1.ServiceTypeClusterIP),
		"192.0.2.9:6121":        external,
		"192.0.2.3:30000":       service(corev1.ServiceTypeNodePort),
		"":                      service(corev1.ServiceTypeLoadBalancer),
		"[2001:db8::1]:6121":    service(corev1.ServiceTypeLoadBalancer, corev1.LoadBalancerIngress{IP: "2001:db8::1"}),
		"lb.example:6121":       service(corev1.ServiceTypeLoadBalancer, corev1.LoadBalancerIngress{Hostname: "lb.example"}),
	} {
		if got := playersAddress(s, relayHost(pods, "bobbin")); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheStatusHasTheServicesAddressOrTheGivenOne(t *testing.T) {
	r := newFixture(t, resource("arena", 1, spec{}), service(corev1.ServiceTypeClusterIP))
	for given, want := range map[string]string{"": "bobbin.games.svc:6121", "wss://play.example": "wss://play.example"} {
		r.observer.address.config.PlayersAddress = given
		r.mustRound()
		if got := r.status("arena").Address; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestACRDWithoutTheAddressCausesNoEndlessWrites(t *testing.T) {
	r := newFixture(t, resource("arena", 1, spec{}), service(corev1.ServiceTypeClusterIP))
	r.reconciler.client = interceptor.NewClient(r.Client.(client.WithWatch), interceptor.Funcs{
		SubResourceUpdate: func(ctx context.Context, api client.Client, _ string, object client.Object, _ ...client.SubResourceUpdateOption) error {
			object.(*v1alpha1.RelayChannel).Status.Address = ""
			return api.Status().Update(ctx, object)
		},
	})
	r.mustRound()
	r.expect("arena", `InForce "arena" 0`)
	if n := r.mustRound(); n != 0 {
		t.Errorf("%d resources are enqueued again", n)
	}
}
