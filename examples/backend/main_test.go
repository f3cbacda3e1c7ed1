package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestAMatch(t *testing.T) {
	ctx, key := clienttest.Context(t), strings.Repeat("k", 32)
	c := nodetest.Start(t, 3, func(c *node.Config) {
		c.RequireToken, c.Backend.TokenKeyFile = true, nodetest.WriteFile(t, "key", key)
		c.Backend.Listen, c.Backend.TokenFile = "127.0.0.1:0", nodetest.WriteFile(t, "token", "s3cret")
	})
	started := make(chan error, 2)
	go func() {
		started <- run(ctx, c.Addr(0, node.BackendListener), "s3cret", []byte(key), func() { started <- nil })
	}()
	check(t, <-started)

	ann := clienttest.Dial(t, c.Addr(1, node.GameListener), client.Options{Name: "Ann"})
	bob := clienttest.Dial(t, c.Addr(2, node.GameListener), client.Options{Name: "Bob"})
	check(t, ann.SendToServer(ctx, client.Text(0, "play")))
	check(t, bob.SendToServer(ctx, client.Text(0, "play")))
	accept := func(player *client.Client) *client.Channel {
		var invited invitation
		check(t, json.Unmarshal(clienttest.Message(t, player).Data, &invited))
		_, err := player.Join(ctx, invited.Channel)
		clienttest.Refused(t, err, reason.TokenMissing)
		check(t, player.SetToken(ctx, invited.Token))
		return clienttest.Enter(t, player, invited.Channel)
	}
	annsMatch, bobsMatch := accept(ann), accept(bob)
	if got := string(bobsMatch.Properties()["finishLine"]); got != "10" || bobsMatch.MaxPeers() != 2 {
		t.Errorf("the match has the finish line %q and room for %d", got, bobsMatch.MaxPeers())
	}
	clienttest.Refused(t, bobsMatch.Set(ctx, client.Values{"finishLine": 1}), reason.NotWriter)

	clienttest.Send(t, bobsMatch, client.Number(0, 10))
	if left := clienttest.Await[client.Left](t, bob); left.Reason != (client.Reason{Code: "kicked", Text: "a step is 1 to 3"}) {
		t.Errorf("the cheat leaves for %+v", left.Reason)
	}
	_, err := bob.Join(ctx, annsMatch.Name())
	clienttest.Refused(t, err, reason.ChannelLocked)
	for range 4 {
		clienttest.Send(t, annsMatch, client.Number(0, 3))
	}
	clienttest.AwaitThat(t, ann, func(e client.PropertiesChanged) bool { return string(e.Changes[fmt.Sprint(ann.ID())]) == "12" })
	if result := clienttest.AwaitThat(t, ann, func(r client.Received) bool { return r.FromServer }); result.Text() != "Ann wins" {
		t.Errorf("the referee says %q", result.Text())
	}
	if left := clienttest.Await[client.Left](t, ann); left.Reason.Text != "the match is over" {
		t.Errorf("the winner leaves for %+v", left.Reason)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
