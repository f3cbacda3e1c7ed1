//go:build compat

package compat

import (
	"crypto/rand"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// Only today's node knows subjects. Its events keep them on their way through the release's node.
func TestSubjectsInAMixedCluster(t *testing.T) {
	t.Parallel()
	const onRelease, onToday = 0, 1
	keyFlag := "--token-key-file=" + nodetest.WriteFile(t, "key", rand.Text()+rand.Text())
	cluster := nodetest.StartProcesses(t, 0, keyFlag, "--require-token", "--backend-listen=127.0.0.1:0")
	cluster.AddProgram(released.bobbin())
	cluster.AddProgram(today.bobbin())
	backend := func(index int) backendv1.BackendServiceClient {
		conn, err := grpc.NewClient(cluster.Addr(index, node.BackendListener), grpc.WithTransportCredentials(insecure.NewCredentials()))
		check(t, err)
		t.Cleanup(func() { conn.Close() })
		return backendv1.NewBackendServiceClient(conn)
	}
	request := &backendv1.SubscribeRequest{Feeds: []backendv1.Feed{backendv1.Feed_FEED_CONNECTIONS}}
	events, err := backend(onRelease).Subscribe(clienttest.Context(t), request)
	check(t, err)
	_, err = events.Recv()
	check(t, err)

	minted := strings.TrimSpace(mustRun(t, "", today.bobbin(), "token", keyFlag, "--subject=user-1", "room"))
	for index, player := range []struct{ name, subject string }{onRelease: {"Old", ""}, onToday: {"New", "user-1"}} {
		c := clienttest.Dial(t, cluster.Addr(index, node.GameListener), client.Options{Name: player.name, Token: minted})
		clienttest.Enter(t, c, "room")
		event, err := events.Recv()
		check(t, err)
		if peer := event.GetEvent().GetConnected().GetPeer(); peer == nil || peer.GetSubject() != player.subject {
			t.Errorf("%s connects as %v; want the subject %q", player.name, event, player.subject)
		}
	}
	for index, want := range []string{onRelease: "", onToday: "user-1"} {
		list, err := backend(index).ListPeers(clienttest.Context(t), new(backendv1.ListPeersRequest))
		check(t, err)
		if peers := list.GetPeers(); len(peers) != 2 || peers[0].GetSubject()+peers[1].GetSubject() != want {
			t.Errorf("node %d lists %v; want two peers, and the subjects %q", index, list, want)
		}
	}
}
