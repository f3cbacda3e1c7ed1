//go:build e2e

package kubernetes

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/token"
)

const tokenKey = "a shared secret of more than 32 bytes"

// aSecondRelease has every listener and option on. It shares the first one's
// secret and is led to one of its pods, as a reused pod address would lead it.
func aSecondRelease(t *testing.T) {
	second.createNamespace(t)
	second.apply(t, fmt.Sprintf(`{"apiVersion": "v1", "kind": "Secret", "metadata": {"name": "supplied"}, "data": %s}`,
		first.kubectl(t, "get", "secret", "bobbin", "-o", "jsonpath={.data}")))
	second.apply(t, fmt.Sprintf(`{"apiVersion": "discovery.k8s.io/v1", "kind": "EndpointSlice",
		"metadata": {"name": "stray", "labels": {"kubernetes.io/service-name": "bobbin-headless"}},
		"addressType": "IPv4", "ports": [{"name": "gossip", "port": 7946}], "endpoints": [{"addresses": [%q]}]}`,
		first.kubectl(t, "get", "pod", first.pods(t)[0], "-o", "jsonpath={.status.podIP}")))
	pass, err := token.Mint([]byte(tokenKey), channel.Grant{Channels: []string{"*"}, Expires: time.Now().Add(time.Hour)})
	must(t, err)
	second.kubectl(t, "create", "secret", "generic", "tokens", "--from-literal=token-key="+tokenKey, "--from-literal=token="+pass)
	trusted := second.createCertificate(t, "certificate")
	second.helm(t, "install", "bobbin", chart, "--values", "testdata/everything.yaml", "--wait")

	eventually(t, func() error {
		if log := first.kubectl(t, "logs", "-l", "app.kubernetes.io/component=relay", "--tail=100"); !strings.Contains(log, "different cluster name") {
			return fmt.Errorf("the first release has not turned the second away:\n%s", log)
		}
		return nil
	})
	for _, r := range []release{first, second} {
		r.awaitCluster(t, 2)
		if nodes, err := list[adminv1.Node](t, r, "nodes"); err != nil || len(nodes) != 2 {
			t.Errorf("%s has the nodes %+v (%v)", r, nodes, err)
		}
	}

	second.apply(t, "{apiVersion: bobbin.dev/v1alpha1, kind: RelayChannel, metadata: {name: lobby}}")
	second.kubectl(t, "wait", "--for=condition=Ready", "rch/lobby", "--timeout", waitTimeout.String())
	second.helmTest(t)
	c := clienttest.Dial(t, "tls://"+second.address(t, "game"), client.Options{
		Name: "Ann", TLS: &tls.Config{RootCAs: trusted, ServerName: "relay.test"},
	})
	_, err = c.Join(clienttest.Context(t), "lobby")
	clienttest.Refused(t, err, reason.TokenMissing)
	must(t, c.SetToken(clienttest.Context(t), pass))
	_, err = c.Join(clienttest.Context(t), "duel") // the first release's
	clienttest.Refused(t, err, reason.ChannelUndeclared)
	clienttest.Enter(t, c, "lobby")
	c.Close()
	otherListeners(t)
	second.helm(t, "uninstall", "bobbin")
}

func otherListeners(t *testing.T) {
	second.address(t, "messenger") // fails unless it can connect
	second.address(t, "sockety")
	started := second.kubectl(t, "logs", "deployment/bobbin")
	for _, listener := range []string{`"telehash":"[::]:42424"`, `"backend":"[::]:9122"`} {
		if !strings.Contains(strings.ReplaceAll(started, "0.0.0.0", "[::]"), listener) {
			t.Errorf("the relay has not opened %s:\n%s", listener, started)
		}
	}
}

func (r release) createCertificate(t *testing.T, name string) *x509.CertPool {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{DNSNames: []string{"relay.test"}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certificatePEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	r.kubectl(t, "create", "secret", "tls", name, "--cert", nodetest.WriteFile(t, "tls.crt", string(certificatePEM)),
		"--key", nodetest.WriteFile(t, "tls.key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certificatePEM)
	return pool
}
