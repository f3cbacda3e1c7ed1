//go:build e2e

package kubernetes

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
)

// waitTimeout is long because only a failing test waits it out.
const waitTimeout = 4 * time.Minute

// run returns a command's standard output. Its error has all the output.
func run(input string, command ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), waitTimeout+time.Minute)
	defer cancel()
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return strings.TrimSpace(string(out)), err
}

func mustRun(t *testing.T, input string, command ...string) string {
	t.Helper()
	out, err := run(input, command...)
	must(t, err)
	return out
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually fails the test with the check's last error, unless that passes in time.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(waitTimeout); ; time.Sleep(500 * time.Millisecond) {
		err := check()
		if _, final := errors.AsType[finalError](err); err == nil || final || time.Now().After(deadline) {
			must(t, err)
			return
		}
	}
}

// A finalError is one that waiting cannot cure.
type finalError struct{ error }

// A release is the chart, installed as "bobbin" in the namespace of this name.
type release string

func (r release) createNamespace(t *testing.T) {
	t.Helper()
	mustRun(t, "", "kubectl", "create", "namespace", string(r))
	r.kubectl(t, "label", "namespace", string(r), "pod-security.kubernetes.io/enforce=restricted")
}

func (r release) command(program string, args ...string) []string {
	return append([]string{program, "--namespace", string(r)}, args...)
}

func (r release) kubectl(t *testing.T, args ...string) string {
	t.Helper()
	return mustRun(t, "", r.command("kubectl", args...)...)
}

func (r release) helm(t *testing.T, args ...string) string {
	t.Helper()
	return mustRun(t, "", r.command("helm", append(args, "--timeout", waitTimeout.String())...)...)
}

func (r release) apply(t *testing.T, manifest string) {
	t.Helper()
	mustRun(t, manifest, r.command("kubectl", "apply", "-f", "-")...)
}

// helmTest looks at the report too, since the doctor only warns where rules keep it out of its channel.
func (r release) helmTest(t *testing.T) {
	t.Helper()
	if report := r.helm(t, "test", "bobbin", "--logs"); !strings.Contains(report, "datagrams were relayed") {
		t.Errorf("helm test has not relayed over UDP:\n%s", report)
	}
}

func (r release) upgrade(t *testing.T, values string) {
	t.Helper()
	r.helm(t, "upgrade", "bobbin", chart, "--reuse-values", "--set", values)
}

// address returns where a TCP port of the public Service is from outside, once kube-proxy leads there.
func (r release) address(t *testing.T, port string) string {
	t.Helper()
	address := net.JoinHostPort(
		r.kubectl(t, "get", "pod", r.pods(t)[0], "-o", "jsonpath={.status.hostIP}"),
		r.kubectl(t, "get", "service", "bobbin", "-o", `jsonpath={.spec.ports[?(@.name=="`+port+`")].nodePort}`))
	eventually(t, func() error {
		conn, err := net.DialTimeout("tcp", address, 5*time.Second)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	return address
}

// pods returns the relay pods that are ready and not terminating, in order.
func (r release) pods(t *testing.T) []string {
	t.Helper()
	return strings.Fields(r.kubectl(t, "get", "pods", "-l", "app.kubernetes.io/component=relay", "-o",
		`go-template={{range $pod := .items}}{{if not .metadata.deletionTimestamp}}{{range .status.conditions}}`+
			`{{if and (eq .type "Ready") (eq .status "True")}}{{$pod.metadata.name}} {{end}}{{end}}{{end}}{{end}}`))
}

// list runs one of the admin commands inside a relay pod.
func list[T any](t *testing.T, r release, what string) ([]T, error) {
	t.Helper()
	pods := r.pods(t)
	if len(pods) == 0 {
		return nil, errors.New("no relay pod is ready")
	}
	out, err := run("", r.command("kubectl", "exec", pods[0], "--", "bobbin", what, "-o", "json")...)
	var page adminv1.Page[T]
	if err == nil {
		err = json.Unmarshal([]byte(out), &page)
	}
	if err == nil && page.Incomplete {
		err = fmt.Errorf("the list of %s is incomplete", what)
	}
	return page.Items, err
}

// awaitListed returns the peers of these names, once the relay lists them all.
func (r release) awaitListed(t *testing.T, names []string) (byName map[string]adminv1.Peer) {
	t.Helper()
	eventually(t, func() error {
		peers, err := list[adminv1.Peer](t, r, "peers")
		byName = map[string]adminv1.Peer{}
		for _, peer := range peers {
			if slices.Contains(names, peer.Name) {
				byName[peer.Name] = peer
			}
		}
		for _, name := range names {
			if _, listed := byName[name]; err == nil && !listed {
				err = fmt.Errorf("%s is not listed", name)
			}
		}
		return err
	})
	return byName
}

// owner returns the pod that owns a channel.
func (r release) owner(t *testing.T, name string) (pod string) {
	t.Helper()
	eventually(t, func() error {
		channels, err := list[adminv1.Channel](t, r, "channels")
		index := slices.IndexFunc(channels, func(c adminv1.Channel) bool { return c.Name == name })
		if err != nil || index < 0 {
			return errors.Join(err, fmt.Errorf("the channels are %+v", channels))
		}
		pod = channels[index].Owner
		return nil
	})
	return pod
}

// awaitCluster waits until the rollout is done, and so many pods share all shards. It returns their names.
func (r release) awaitCluster(t *testing.T, size int) (pods []string) {
	t.Helper()
	r.kubectl(t, "rollout", "status", "deployment/bobbin", "--timeout", waitTimeout.String())
	eventually(t, func() error {
		pods = r.pods(t)
		if len(pods) != size {
			return fmt.Errorf("%v are ready, want %d pods", pods, size)
		}
		nodes, err := list[adminv1.Node](t, r, "nodes")
		shards := 0
		var owners []string
		for _, n := range nodes {
			shards += n.Shards
			if n.Shards > 0 {
				owners = append(owners, n.Name)
			}
		}
		if err == nil && (shards != cluster.Shards || !slices.Equal(owners, pods)) {
			err = fmt.Errorf("%v own %d shards, want %v to own all", owners, shards, pods)
		}
		return err
	})
	return pods
}

// awaitGone waits for pods to have ended by themselves, long before their grace period would end them.
func (r release) awaitGone(t *testing.T, pods []string) {
	t.Helper()
	eventually(t, func() error {
		if left := r.kubectl(t, append([]string{"get", "pods", "--ignore-not-found", "--no-headers"}, pods...)...); left != "" {
			return fmt.Errorf("these pods have no clients, but do not end:\n%s", left)
		}
		return nil
	})
}

func (r release) describe(t *testing.T) {
	for _, args := range [][]string{
		{"get", "pods,relaychannels,hpa", "-o", "wide"},
		{"events", "--types=Warning"},
		{"logs", "-l", "app.kubernetes.io/name=bobbin", "--prefix", "--tail=25", "--ignore-errors"},
	} {
		out, err := run("", r.command("kubectl", args...)...)
		t.Logf("%s: %v: %v\n%s", r, args, err, out)
	}
}
