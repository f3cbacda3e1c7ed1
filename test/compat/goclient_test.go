//go:build compat

package compat

import (
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

func TestTheGoClientsChannelRequestsInAMixedCluster(t *testing.T) {
	t.Parallel()
	cluster, ctx := nodetest.StartProcesses(t, 0), clienttest.Context(t)
	cluster.AddProgram(released.bobbin())
	cluster.AddProgram(today.bobbin())
	var players []*client.Client
	var room *client.Channel
	for index, code := range []string{"unsupported", "upgrading"} {
		c := clienttest.Dial(t, cluster.Addr(index, node.GameListener), client.Options{Name: code, ReconnectFor: clienttest.Patience})
		players, room = append(players, c), clienttest.Enter(t, c, "room", client.Hidden)
		_, err := c.Match(ctx, "duel", client.JoinOptions{})
		clienttest.Refused(t, err, code)
		_, err = c.JoinWith(ctx, "other", client.JoinOptions{MaxPeers: 2})
		clienttest.Refused(t, err, code)
		clienttest.Refused(t, room.Set(ctx, client.Values{"a": 1}), code)
	}
	clienttest.Send(t, room, client.Text(0, "plain"))
	clienttest.ExpectText(t, players[0], "plain")
}
