//go:build e2e

package kubernetes

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func aRelayChannel(t *testing.T) {
	address := first.address(t, "game")
	ann, _ := clienttest.Join(t, address, "Ann", "Main Arena")
	clienttest.Join(t, address, "Bob", "Main Arena")
	cy := clienttest.Dial(t, address, client.Options{Name: "Cy"})
	arena := func(maxPeers int) string {
		return spectest.Manifest("arena", fmt.Sprintf("{channelName: Main Arena, maxPeers: %d}", maxPeers))
	}

	first.apply(t, arena(2))
	applied := time.Now()
	eventually(t, func() error {
		channel, err := cy.Join(clienttest.Context(t), "Main Arena")
		if err != nil {
			clienttest.Refused(t, err, reason.ChannelFull)
			return nil
		}
		_ = channel.Leave(clienttest.Context(t)) // the new rules may have removed Cy already
		return errors.New("a third player still gets in")
	})
	t.Logf("the third player was refused %v after kubectl apply", time.Since(applied))
	eventually(t, func() error {
		table := first.kubectl(t, "get", "rch")
		row := regexp.MustCompile(`^NAME +CHANNEL +PEERS +MAX +OWNER +READY +AGE\narena +Main Arena +2 +2 +(\S+) +True `).FindStringSubmatch(table)
		if row == nil || !slices.Contains(first.pods(t), row[1]) {
			return fmt.Errorf("kubectl get rch shows:\n%s", table)
		}
		return nil
	})

	first.apply(t, arena(3))
	eventually(t, func() error {
		_, err := cy.Join(clienttest.Context(t), "Main Arena")
		return err
	})

	_, err := run(arena(-1), first.command("kubectl", "apply", "-f", "-")...)
	if err == nil || !strings.Contains(err.Error(), "spec.maxPeers in body should be greater than or equal to 1") {
		t.Errorf("an invalid resource: %v", err)
	}

	first.kubectl(t, "delete", "rch", "arena")
	if left := clienttest.Await[client.Left](t, ann); left.Reason.Code != string(reason.ChannelClosed) {
		t.Errorf("Ann is out for the reason %+v", left.Reason)
	}
}

func propertyWriters(t *testing.T) {
	for spec, want := range map[string]string{
		"{propertyWriters: Master, master: None}": "cannot be Master, because master is None",
		"{propertyWriters: Anyone}":               `Unsupported value: "Anyone"`,
	} {
		_, err := run(spectest.Manifest("scores", spec), first.command("kubectl", "apply", "-f", "-")...)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", spec, err)
		}
	}

	first.apply(t, spectest.Manifest("scores", "{propertyWriters: Master}"))
	first.kubectl(t, "wait", "--for=condition=Ready", "rch/scores", "--timeout", waitTimeout.String())
	address := first.address(t, "game")
	_, master := clienttest.Join(t, address, "Ann", "scores")
	_, member := clienttest.Join(t, address, "Bob", "scores")
	must(t, master.Set(clienttest.Context(t), client.Values{"round": 1}))
	clienttest.Refused(t, member.Set(clienttest.Context(t), client.Values{"round": 2}), reason.NotWriter)
	first.kubectl(t, "delete", "rch", "scores")
}

func withoutTheOperator(t *testing.T) {
	first.upgrade(t, "operator.replicas=0")
	eventually(t, func() error {
		if left := first.kubectl(t, "get", "pods", "-l", "app.kubernetes.io/component=operator", "-o", "name"); left != "" {
			return fmt.Errorf("%s still runs", left)
		}
		return nil
	})
	first.apply(t, spectest.Manifest("duel", "{maxPeers: 2}"))
	old := first.pods(t)
	first.kubectl(t, append([]string{"delete", "pods", "--wait=false"}, old...)...)
	first.awaitGone(t, old)
	first.awaitCluster(t, len(old))

	address := first.address(t, "game")
	clienttest.Join(t, address, "Ann", "duel")
	clienttest.Join(t, address, "Bob", "duel")
	_, err := clienttest.Dial(t, address, client.Options{Name: "Cy"}).Join(clienttest.Context(t), "duel")
	clienttest.Refused(t, err, reason.ChannelFull)
}
