package controllers

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/rulesfeed"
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

var errNoReadyRelay = errors.New("no relay pod is ready")

// relays asks a release's pods through their admin API.
type relays struct {
	release string
	token   *adminToken
	http    *http.Client
}

func newRelays(secrets client.Reader, config Config) *relays {
	// No proxy: the token is for the pods alone.
	transport := &http.Transport{DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, IdleConnTimeout: time.Minute}
	token := &adminToken{reader: secrets, secret: client.ObjectKey{Namespace: config.Namespace, Name: config.Secret}}
	return &relays{release: config.Release, token: token, http: &http.Client{Transport: transport}}
}

// follow hands one relay's updates to handle until its stream ends, and returns why it did.
func (r *relays) follow(ctx context.Context, address string, handle func(rulesfeed.Update)) error {
	token, err := r.token.get(ctx)
	if err != nil {
		return err
	}
	err = rulesfeed.Follow(ctx, r.http, "http://"+address, token, handle)
	if errors.Is(err, rulesfeed.ErrUnauthorized) {
		r.token.invalidate()
	}
	return err
}

// ask gets a report from one of the release's pods. Pods must include those of other releases in the namespace.
func (r *relays) ask(ctx context.Context, pods []corev1.Pod) (report, error) {
	addresses := readyAddresses(pods, r.release)
	if len(addresses) == 0 {
		return report{}, errNoReadyRelay
	}
	token, err := r.token.get(ctx)
	if err != nil {
		return report{}, err
	}
	rand.Shuffle(len(addresses), func(i, j int) { addresses[i], addresses[j] = addresses[j], addresses[i] })
	var failures []error
	for _, address := range addresses[:min(len(addresses), maxAsked)] {
		answer, err := r.askOne(ctx, address, token)
		if err == nil {
			answer.complete = answer.complete && coversAll(answer.nodes, pods)
			return answer, nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
	}
	r.token.invalidate() // it may have been changed
	return report{}, errors.Join(failures...)
}

func (r *relays) askOne(ctx context.Context, address, token string) (report, error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	relay := adminv1.Client{BaseURL: "http://" + address, Token: token, HTTP: r.http}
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

func readyAddresses(pods []corev1.Pod, release string) []string {
	var addresses []string
	for _, pod := range pods {
		if address := adminAddress(&pod); address != "" && isReady(&pod) && pod.Labels[releaseLabel] == release {
			addresses = append(addresses, address)
		}
	}
	return addresses
}
