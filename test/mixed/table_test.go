package mixed

import (
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

// canSend says which kinds of message each kind of client has.
func canSend(client string) []string {
	switch client {
	case "poll":
		return []string{object}
	case "messenger":
		return []string{binary}
	}
	return []string{text, binary, object}
}

// arrivesAs is the table of docs/reference/protocols/README.md. Empty is not delivered.
func arrivesAs(receiver, sent string) string {
	switch {
	case receiver == "messenger" || receiver == "sockety":
		return bytes
	case receiver == "websocket" && sent == object:
		return text
	case receiver == "poll" && sent != object:
		return ""
	}
	return sent
}

func TestEveryKindOfClientReachesEveryOtherAcrossNodes(t *testing.T) {
	nodes := nodetest.Start(t, 2, telehashtest.Enable(t), func(c *node.Config) {
		c.Messenger.Listen, c.Sockety.Listen = "127.0.0.1:0", "127.0.0.1:0"
	})
	tb := &clientTB{TB: t}
	defer tb.close()
	err := try(func() {
		receivers := map[string]player{}
		for _, k := range kinds() {
			receivers[k.name] = k.join(tb, nodes.Nodes[1].Addr, k.name+" receiver", messengerChannel)
		}
		// The last is an object, so that a receiver that gets what it should not is found out.
		for _, k := range kinds() {
			sender := k.join(tb, nodes.Nodes[0].Addr, k.name+" sender", messengerChannel)
			for _, sent := range canSend(k.name) {
				payload := map[string]string{text: "from " + k.name, binary: "\x00" + k.name, object: `{"from":"` + k.name + `"}`}[sent]
				sender.say(message{sent, payload})
				for name, receiver := range receivers {
					want := message{arrivesAs(name, sent), payload}
					if want.kind == "" {
						continue
					}
					if got := receiver.hear(); got != want {
						t.Errorf("%s to %s: %s arrives as %q, want %q", k.name, name, sent, got, want)
					}
				}
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}
