// This program is built with each version's Go client, so it may use only what the release has.
// RELAYS has the game addresses of two nodes.
package client_test

import (
	"bytes"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestClient(t *testing.T) {
	relays := strings.Fields(os.Getenv("RELAYS"))
	for _, scheme := range []string{"tcp", "ws"} {
		for mode, options := range map[string]client.Options{"plain": {}, "reconnecting": {ReconnectFor: clienttest.Patience}} {
			name := scheme + "-" + mode
			t.Run(name, func(t *testing.T) {
				options.Name = "Ann"
				ann := clienttest.Dial(t, scheme+"://"+relays[0], options)
				options.Name = "Bob"
				bob := clienttest.Dial(t, scheme+"://"+relays[1], options)
				play(t, name, ann, bob)
			})
		}
	}
}

func play(t *testing.T, name string, ann, bob *client.Client) {
	ctx := clienttest.Context(t)
	secret := clienttest.Enter(t, ann, name+"-secret", client.Hidden)
	annsRoom := clienttest.Enter(t, ann, name)
	bobsRoom := clienttest.Enter(t, bob, name)
	if got := clienttest.Expect[client.PeerJoined](t, ann).Peer; got.ID != bob.ID() || got.Name != "Bob" || !annsRoom.IsMaster() {
		t.Fatalf("Ann sees %+v join, and is master: %t", got, annsRoom.IsMaster())
	}

	large := client.Binary(3, bytes.Repeat([]byte{7}, 300_000))
	for _, m := range []client.Message{client.Text(1, "hé"), client.Number(2, -7), large, client.JSON(4, []byte(`{"a":1}`))} {
		clienttest.Send(t, bobsRoom, m)
		check(t, annsRoom.SendTo(ctx, bob.ID(), clienttest.Message(t, ann).Message))
		if got := clienttest.Message(t, bob); !reflect.DeepEqual(got.Message, m) || !got.Private || got.From.Name != "Ann" {
			t.Errorf("a message of kind %d comes back as kind %d with %d bytes from %+v", m.Kind, got.Kind, len(got.Data), got.From)
		}
	}

	// A list leaves out the channels of a node that answers late.
	var listed []client.Listing
	for !slices.ContainsFunc(listed, func(l client.Listing) bool { return l.Name == name && l.Peers == 2 }) {
		var err error
		listed, err = bob.List(ctx)
		check(t, err)
	}
	if slices.ContainsFunc(listed, func(l client.Listing) bool { return l.Name == secret.Name() }) {
		t.Error("a hidden channel is listed")
	}

	clienttest.Refused(t, bob.SetName(ctx, "ann"), "name_taken")
	clienttest.Refused(t, bob.SetToken(ctx, "nonsense"), "token_invalid")
	check(t, bob.SetName(ctx, "Rob"))
	if got := clienttest.Expect[client.PeerRenamed](t, ann); got.OldName != "Bob" || got.Peer.Name != "Rob" {
		t.Errorf("Ann sees %+v", got)
	}
	if !clienttest.BlastUntilReceived(t, bobsRoom, ann, client.Text(5, "blast")).Blast {
		t.Error("a blast is not marked as one")
	}

	check(t, bobsRoom.Kick(ctx, ann.ID()))
	clienttest.Refused(t, clienttest.Await[client.Refused](t, bob).Reason, "not_master")
	check(t, annsRoom.Kick(ctx, bob.ID()))
	clienttest.Refused(t, clienttest.Await[client.Left](t, bob).Reason, "kicked")
	check(t, annsRoom.Leave(ctx))
}
