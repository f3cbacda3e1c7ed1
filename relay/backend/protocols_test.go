package backend_test

import (
	"slices"
	"strings"
	"testing"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/cwdtptest"
	"github.com/bobbin-relay/bobbin/relay/messenger/messengertest"
	"github.com/bobbin-relay/bobbin/relay/sockety/socketytest"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

// seatEachProtocol returns, by protocol, what waits for a client's next message.
func seatEachProtocol(t *testing.T, n *node.Node, room string) map[string]func() string {
	lacewing, _ := clienttest.Join(t, n.Addr(node.GameListener), "lacewing", room)
	sockety := socketytest.Enter(t, n.Addr(node.SocketyListener), "sockety", room)

	cwdtp, err := cwdtptest.Dial(n.Addr(node.GameListener), room, "cwdtp")
	check(t, err)
	t.Cleanup(func() { cwdtp.Close() })

	messenger, err := messengertest.Dial(n.Addr(node.MessengerListener), "messenger")
	check(t, err)
	t.Cleanup(func() { messenger.Close() })
	check(t, messenger.Listen("news"))
	check(t, errorOf(messenger.Clients())) // its answer follows the listen

	line, err := telehashtest.Dial(patient(t), n.Addr(node.TelehashListener))
	check(t, err)
	t.Cleanup(line.Close)
	telehash, err := line.Join(patient(t), telehashtest.Request{Channel: room, Name: "telehash"})
	check(t, err)

	return map[string]func() string{
		"lacewing": func() string { return clienttest.Await[client.Received](t, lacewing).Text() },
		"sockety":  func() string { return string(sockety.Receive().Payload) },
		"cwdtp": func() string {
			event, err := cwdtp.Receive()
			check(t, err)
			return event.Data
		},
		"messenger": func() string {
			m, err := messenger.Receive()
			check(t, err)
			return string(m.Data)
		},
		"telehash": func() string {
			m, err := telehash.Receive(patient(t))
			check(t, err)
			return m.App + string(m.Body)
		},
	}
}

func TestBackendReachesEveryProtocol(t *testing.T) {
	const room = "messenger"
	c := start(t, 2, telehashtest.Enable(t), func(c *node.Config) { c.Messenger.Listen, c.Sockety.Listen = "127.0.0.1:0", "127.0.0.1:0" })
	api := dial(t, c.Nodes[0])
	ctx := patient(t)
	clients := seatEachProtocol(t, c.Nodes[1], room)
	news := func(text string) *backendv1.Message {
		return &backendv1.Message{Topic: "news", Payload: &backendv1.Message_Text{Text: text}}
	}
	await := func(protocol, text string) {
		for !strings.Contains(clients[protocol](), text) {
			t.Logf("%s passes over a notice", protocol)
		}
	}
	members, err := api.ListPeers(ctx, &backendv1.ListPeersRequest{Channel: room})
	check(t, err)
	check(t, errorOf(api.Send(ctx, toChannel(room, news("for all")))))
	var reached []string
	for _, peer := range members.GetPeers() {
		await(peer.GetProtocol(), "for all")
		check(t, errorOf(api.Send(ctx, toPeer(peer.GetKey(), news("for you")))))
		await(peer.GetProtocol(), "for you")
		reached = append(reached, peer.GetProtocol())
	}
	slices.Sort(reached)
	if !slices.Equal(reached, []string{"cwdtp", "lacewing", "messenger", "sockety", "telehash"}) {
		t.Errorf("reached %v", reached)
	}
}
