//go:build e2e

package kubernetes

import (
	"net"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

const onHostPort release = "bobbin-e2e-host-port"

// The release has one relay, so that it fits on a cluster of one node, which then has no room for a second.
func TestAHostPortLeadsToThePodAndSurvivesAnUpgrade(t *testing.T) {
	claimCluster(t, onHostPort)
	r := onHostPort
	r.createNamespace(t)
	r.kubectl(t, "label", "--overwrite", "namespace", string(r), "pod-security.kubernetes.io/enforce=privileged")
	r.helm(t, "install", "bobbin", chart, "--wait", "--set", "relay.replicas=1,relay.preStopSeconds=0,relay.maxUnavailable=1")
	old := r.pods(t)
	r.upgrade(t, "relay.hostPort=7121,relay.directAddresses={tcp://$(NODE_IP):7121,ws://$(NODE_IP):7121}")
	r.awaitGone(t, old)
	old = r.awaitCluster(t, 1)

	r.upgrade(t, "relay.flags.welcome-message=upgraded")
	r.awaitGone(t, old)
	pod := r.awaitCluster(t, 1)[0]
	r.checkDirectAddresses(t)
	address := net.JoinHostPort(r.kubectl(t, "get", "pod", pod, "-o", "jsonpath={.status.hostIP}"), "7121")
	if welcome := clienttest.Dial(t, address, client.Options{Name: "Ann"}).Welcome(); !strings.Contains(welcome, "upgraded") {
		t.Errorf("the host port says %q", welcome)
	}
}
