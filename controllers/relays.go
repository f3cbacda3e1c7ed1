package controllers

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strconv"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
)

const (
	askTimeout  = 10 * time.Second
	dialTimeout = 2 * time.Second
	maxAsked    = 3
)

// A report is what one relay said of its whole cluster.
type report struct {
	channels []adminv1.Channel
	nodes    []adminv1.Node
	// complete says that a channel which is not listed is empty.
	complete bool
}

// relays asks a release's pods through their admin API.
type relays struct {
	secrets client.Reader
	config  Config
	http    *http.Client
	token   string
}

func newRelays(secrets client.Reader, config Config) *relays {
	// No proxy: the token is for the pods alone.
	transport := &http.Transport{DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, IdleConnTimeout: time.Minute}
	return &relays{secrets: secrets, config: config, http: &http.Client{Transport: transport}}
}

// ask gets a report from one of the release's pods. Pods must include those of other releases in the namespace.
func (r *relays) ask(ctx context.Context, pods []corev1.Pod) (report, error) {
	addresses := adminAddresses(pods, r.config.Release)
	if len(addresses) == 0 {
		return report{}, errors.New("no relay pod is ready")
	}
	if r.token == "" {
		ctx, cancel := context.WithTimeout(ctx, askTimeout)
		defer cancel()
		var err error
		r.token, err = readAdminToken(ctx, r.secrets, r.config)
		if err != nil {
			return report{}, err
		}
	}
	rand.Shuffle(len(addresses), func(i, j int) { addresses[i], addresses[j] = addresses[j], addresses[i] })
	var failures []error
	for _, address := range addresses[:min(len(addresses), maxAsked)] {
		answer, err := r.askOne(ctx, address)
		if err == nil {
			answer.complete = answer.complete && coversAll(answer.nodes, pods)
			return answer, nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
	}
	r.token = "" // it may have been changed
	return report{}, errors.Join(failures...)
}

func (r *relays) askOne(ctx context.Context, address string) (report, error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	relay := adminv1.Client{BaseURL: "http://" + address, Token: r.token, HTTP: r.http}
	nodes, err := relay.Nodes(ctx)
	if err != nil {
		return report{}, err
	}
	channels, err := relay.Channels(ctx, nil)
	if err != nil {
		return report{}, err
	}
	return report{channels: channels.Items, nodes: nodes.Items, complete: !nodes.Incomplete && !channels.Incomplete}, nil
}

// coversAll reports whether every running relay is among the nodes. In a partition
// each side reports itself as the whole cluster, so this compares with the pods.
func coversAll(nodes []adminv1.Node, pods []corev1.Pod) bool {
	return !slices.ContainsFunc(pods, func(pod corev1.Pod) bool {
		return mayHaveClients(&pod) && !slices.ContainsFunc(nodes, func(n adminv1.Node) bool { return n.Name == pod.Name })
	})
}

// mayHaveClients ignores readiness, which a pod loses when its machine is cut off.
func mayHaveClients(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodRunning &&
		slices.ContainsFunc(pod.Status.ContainerStatuses, func(c corev1.ContainerStatus) bool { return c.State.Running != nil })
}

func adminAddresses(pods []corev1.Pod, release string) []string {
	var addresses []string
	for _, pod := range pods {
		ready := slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
			return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
		})
		if port := adminPort(&pod); ready && port != 0 && pod.Status.PodIP != "" && pod.Labels[releaseLabel] == release {
			addresses = append(addresses, net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(port)))
		}
	}
	return addresses
}

func adminPort(pod *corev1.Pod) int {
	for _, container := range pod.Spec.Containers {
		for _, port := range container.Ports {
			if port.Name == "admin" {
				return int(port.ContainerPort)
			}
		}
	}
	return 0
}
