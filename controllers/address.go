package controllers

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// The chart replaces this rule with one for the release's own Service.
// +kubebuilder:rbac:groups="",resources=services,resourceNames=bobbin,verbs=get,namespace=bobbin

const (
	gamePortName = "game"
	// addressRetryInterval is how long the address is left out after the CRD has dropped it.
	addressRetryInterval = 10 * time.Minute
)

// An addressFinder keeps the address at which players reach the release.
type addressFinder struct {
	reader client.Reader
	config Config

	address   atomic.Pointer[string] // nil until it is known
	droppedAt atomic.Pointer[time.Time]
}

// current returns nil if statuses should keep the address that they have.
func (f *addressFinder) current(now time.Time) *string {
	if dropped := f.droppedAt.Load(); dropped != nil && now.Sub(*dropped) < addressRetryInterval {
		return nil
	}
	return f.address.Load()
}

// markDropped notes that the installed CRD has no status.address. Otherwise
// every status would look outdated, and be written again at each survey.
func (f *addressFinder) markDropped(now time.Time) {
	if f.current(now) != nil {
		f.config.Log.Info("the installed CRD is older than the operator, so statuses have no address")
	}
	f.droppedAt.Store(&now)
}

func (f *addressFinder) refresh(ctx context.Context, pods []corev1.Pod) error {
	address, err := f.find(ctx, pods)
	if err != nil {
		return fmt.Errorf("read the Service %s, for the players' address: %w", f.config.Service, err)
	}
	old := f.address.Swap(&address)
	if old == nil || *old != address {
		f.config.Log.Info("looked up the players' address", "address", cmp.Or(address, "none yet"), "service", f.config.Service)
	}
	return nil
}

func (f *addressFinder) find(ctx context.Context, pods []corev1.Pod) (string, error) {
	if f.config.PlayersAddress != "" || f.config.Service == "" {
		return f.config.PlayersAddress, nil
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	var service corev1.Service
	if err := f.reader.Get(ctx, client.ObjectKey{Namespace: f.config.Namespace, Name: f.config.Service}, &service); err != nil {
		return "", client.IgnoreNotFound(err)
	}
	return playersAddress(&service, relayHost(pods, f.config.Release)), nil
}

// playersAddress returns the most public HOST:PORT of a Service, or "" if it has none yet.
func playersAddress(service *corev1.Service, relayHost string) string {
	i := slices.IndexFunc(service.Spec.Ports, func(p corev1.ServicePort) bool { return p.Name == gamePortName })
	if i < 0 {
		return ""
	}
	host, port := "", service.Spec.Ports[i].Port
	switch ingress := service.Status.LoadBalancer.Ingress; {
	case len(ingress) > 0:
		host = cmp.Or(ingress[0].Hostname, ingress[0].IP)
	case len(service.Spec.ExternalIPs) > 0:
		host = service.Spec.ExternalIPs[0]
	case service.Spec.Type == corev1.ServiceTypeNodePort:
		host, port = relayHost, service.Spec.Ports[i].NodePort
	case service.Spec.Type != corev1.ServiceTypeLoadBalancer:
		host = service.Name + "." + service.Namespace + ".svc"
	}
	if host == "" {
		return ""
	}
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// relayHost returns the address of a machine with a ready relay. Under
// externalTrafficPolicy Local, no other machine answers on a node port.
func relayHost(pods []corev1.Pod, release string) string {
	var hosts []string
	for i := range pods {
		pod := &pods[i]
		if pod.Labels[releaseLabel] == release && isReady(pod) && pod.DeletionTimestamp == nil && pod.Status.HostIP != "" {
			hosts = append(hosts, pod.Status.HostIP)
		}
	}
	if len(hosts) == 0 {
		return ""
	}
	return slices.Min(hosts) // the same one each time, so that statuses rest
}
