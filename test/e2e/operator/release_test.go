//go:build e2e

package operator

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/yaml"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

type spec = v1alpha1.RelayChannelSpec

// A release is a namespace with an operator and two relays, each with a Pod that describes it.
type release struct {
	client.Client
	t         testing.TB
	namespace string

	operatorBinary, operatorKubeconfig string
	operatorLog                        *nodetest.Log // of the latest one
	stopOperator                       func()

	relayKubeconfig, tokenFile string
	relays                     *nodetest.Cluster
}

func newNamespace(t testing.TB) *release {
	name := "test-" + strings.ToLower(rand.Text()[:8])
	must(t, api.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name}}))
	return &release{Client: client.NewNamespacedClient(api, name), t: t, namespace: name, operatorBinary: operatorBinary}
}

func install(t testing.TB, operatorFlags ...string) *release {
	r := newNamespace(t)
	r.installOperator(operatorFlags...)
	r.startRelays()
	return r
}

func (r *release) installOperator(flags ...string) {
	r.operatorKubeconfig, r.relayKubeconfig = r.account("operator"), r.account("relay")
	r.stopOperator = r.startOperator(flags...)
	r.tokenFile = nodetest.WriteFile(r.t, "token", string(r.awaitSecret("bobbin").Data["admin-token"]))
}

func (r *release) awaitSecret(name string) *corev1.Secret {
	r.t.Helper()
	secret := new(corev1.Secret)
	nodetest.Eventually(r.t, "the Secret "+name+" exists", func() bool { return r.exists(name, secret) })
	return secret
}

func (r *release) startRelays(configure ...func(*node.Config)) {
	common := func(c *node.Config) {
		c.Admin.TokenFile = r.tokenFile
		c.Policy = node.PolicyConfig{Namespace: r.namespace, Kubeconfig: r.relayKubeconfig}
	}
	r.relays = nodetest.Start(r.t, 2, append([]func(*node.Config){common}, configure...)...)
	for _, n := range r.relays.Nodes {
		r.addPod(n.Name(), netip.MustParseAddrPort(n.Addr(node.AdminListener)).Port(), corev1.ConditionTrue)
	}
}

// account returns the kubeconfig of a user who has one of the generated roles.
func (r *release) account(name string) string {
	manifest, err := os.ReadFile(root + "/config/rbac/" + name + ".yaml")
	must(r.t, err)
	var role rbacv1.Role
	must(r.t, yaml.Unmarshal(manifest, &role))
	role.Namespace = r.namespace
	must(r.t, r.Create(r.t.Context(), &role))
	must(r.t, r.Create(r.t.Context(), &rbacv1.RoleBinding{
		ObjectMeta: metav1.ObjectMeta{Name: role.Name},
		RoleRef:    rbacv1.RoleRef{Kind: "Role", Name: role.Name},
		Subjects:   []rbacv1.Subject{{Kind: "User", Name: r.namespace + name}},
	}))
	user, err := server.AddUser(envtest.User{Name: r.namespace + name}, nil)
	must(r.t, err)
	kubeconfig, err := user.KubeConfig()
	must(r.t, err)
	return nodetest.WriteFile(r.t, "kubeconfig", string(kubeconfig))
}

func (r *release) startOperator(flags ...string) (stop func()) {
	log := nodetest.NewLog(r.t)
	r.operatorLog = log
	cmd := exec.Command(r.operatorBinary, append([]string{
		"--kubeconfig=" + r.operatorKubeconfig, "--namespace=" + r.namespace, "--telehash-secret=bobbin-telehash",
		"--survey-interval=200ms", "--metrics-listen=0", "--health-listen=0",
	}, flags...)...)
	cmd.Stderr, cmd.SysProcAttr = log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(r.t, cmd.Start())
	stop = sync.OnceFunc(func() {
		if err := errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()); err != nil {
			r.t.Errorf("the operator ended badly: %v", err)
		}
		if strings.Contains(log.String(), "forbidden") {
			r.t.Error("the operator lacks a right")
		}
	})
	r.t.Cleanup(stop)
	return stop
}

func (r *release) addPod(name string, adminPort uint16, ready corev1.ConditionStatus) *corev1.Pod {
	pod := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{
			"app.kubernetes.io/name": "bobbin", "app.kubernetes.io/instance": "bobbin", "app.kubernetes.io/component": "relay",
		}},
		Spec: corev1.PodSpec{Containers: []corev1.Container{
			{Name: "relay", Image: "bobbin", Ports: []corev1.ContainerPort{{Name: "admin", ContainerPort: int32(adminPort)}}},
		}, Volumes: []corev1.Volume{
			{Name: "secret", VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: "bobbin"}}},
		}},
	}
	must(r.t, r.Create(r.t.Context(), pod))
	pod.Status = corev1.PodStatus{
		Phase: corev1.PodRunning, PodIP: "127.0.0.1", Conditions: []corev1.PodCondition{{Type: corev1.PodReady, Status: ready}},
		ContainerStatuses: []corev1.ContainerStatus{{Name: "relay", State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}},
	}
	must(r.t, r.Status().Update(r.t.Context(), pod))
	return pod
}

func (r *release) exists(name string, into client.Object) bool {
	r.t.Helper()
	err := r.Get(r.t.Context(), client.ObjectKey{Name: name}, into)
	must(r.t, client.IgnoreNotFound(err))
	return err == nil
}

func (r *release) declare(name string, s spec) *v1alpha1.RelayChannel {
	r.t.Helper()
	resource := &v1alpha1.RelayChannel{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: s}
	must(r.t, r.Create(r.t.Context(), resource))
	return resource
}

func (r *release) patch(name, patch string) error {
	resource := &v1alpha1.RelayChannel{ObjectMeta: metav1.ObjectMeta{Name: name}}
	return r.Patch(r.t.Context(), resource, client.RawPatch(types.MergePatchType, []byte(patch)))
}

// awaitStatus waits for "REASON PEERS OWNER MASTER", of the current generation.
func (r *release) awaitStatus(name, want string) {
	r.t.Helper()
	nodetest.Eventually(r.t, name+" is "+want, func() bool {
		var resource v1alpha1.RelayChannel
		r.exists(name, &resource)
		s := resource.Status
		ready := meta.FindStatusCondition(s.Conditions, v1alpha1.ConditionReady)
		return ready != nil && s.ObservedGeneration == resource.Generation &&
			strings.TrimSpace(fmt.Sprintln(ready.Reason, s.Peers, s.OwnerPod, s.Master)) == want
	})
}

// watchReady returns a function that waits for a resource to be Ready at its generation.
// It returns as soon as any client could know, which polling would not.
func (r *release) watchReady() func(*v1alpha1.RelayChannel) {
	watcher, err := api.Watch(r.t.Context(), &v1alpha1.RelayChannelList{}, client.InNamespace(r.namespace))
	must(r.t, err)
	r.t.Cleanup(watcher.Stop)
	return func(want *v1alpha1.RelayChannel) {
		r.t.Helper()
		timeout := time.After(nodetest.Patience)
		for {
			select {
			case <-timeout:
				r.t.Fatalf("%s does not turn Ready", want.Name)
			case event := <-watcher.ResultChan():
				got, ok := event.Object.(*v1alpha1.RelayChannel)
				if !ok {
					r.t.Fatalf("the watch has ended: %v", event.Object)
				}
				current := got.UID == want.UID && got.Status.ObservedGeneration == want.Generation
				if current && meta.IsStatusConditionTrue(got.Status.Conditions, v1alpha1.ConditionReady) {
					return
				}
			}
		}
	}
}

// edit applies a merge patch, and updates the resource to the result.
func (r *release) edit(resource *v1alpha1.RelayChannel, patch string) {
	r.t.Helper()
	must(r.t, r.Patch(r.t.Context(), resource, client.RawPatch(types.MergePatchType, []byte(patch))))
}

func (r *release) awaitEvent(name, reason string) {
	r.t.Helper()
	nodetest.Eventually(r.t, name+" has the event "+reason, func() bool {
		var events eventsv1.EventList
		must(r.t, r.List(r.t.Context(), &events))
		return slices.ContainsFunc(events.Items, func(e eventsv1.Event) bool { return e.Regarding.Name == name && e.Reason == reason })
	})
}

// awaitRules waits until both relays have a resource in force.
func (r *release) awaitRules(key string, resource *v1alpha1.RelayChannel) {
	r.t.Helper()
	nodetest.Eventually(r.t, "the relays have "+resource.Name, func() bool { return r.allRelaysHave(key, resource) })
}

func (r *release) allRelaysHave(key string, resource *v1alpha1.RelayChannel) bool {
	return !slices.ContainsFunc(r.relays.Nodes, func(n *node.Node) bool { return n.Hub().Catalog().Lookup(key).UID != string(resource.UID) })
}
