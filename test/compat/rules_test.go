//go:build compat

package compat

import (
	"fmt"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
)

// A declared master sets a field of today's rules that the release cannot decode.
func TestADeclaredMasterInAMixedCluster(t *testing.T) {
	t.Parallel()
	rules := nodetest.WriteFile(t, "rules.yaml", spectest.Manifest("room", "{prefix: true, master: Oldest, maxPeers: 2}"))
	cluster := nodetest.StartProcesses(t, 0, "--channels="+rules)
	cluster.AddProgram(released.bobbin())
	cluster.AddProgram(today.bobbin())
	dial := func(index int, name string) *client.Client {
		return clienttest.Dial(t, cluster.Addr(index, node.GameListener), client.Options{Name: name})
	}
	players, late := []*client.Client{dial(0, "Old"), dial(1, "New")}, dial(1, "Late")
	for i := range roomCount {
		room := fmt.Sprint("room", i)
		first, second := players[i%2], players[1-i%2]
		clienttest.Enter(t, first, room)
		clienttest.Send(t, clienttest.Enter(t, second, room), client.Text(0, room))
		clienttest.ExpectText(t, first, room)
		_, err := late.Join(clienttest.Context(t), room)
		clienttest.Refused(t, err, "channel_full")
	}
}
