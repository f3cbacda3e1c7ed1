package messenger_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A foreigner is the session of a client of another protocol.
type foreigner struct {
	joined    chan relay.ChannelID
	delivered chan string
}

func (f foreigner) Notify(event relay.Event) {
	if e, ok := event.(relay.Joined); ok {
		f.joined <- e.Channel.ID
	}
}

func (f foreigner) Deliver(d *relay.Delivery) {
	for _, m := range d.Messages {
		f.delivered <- fmt.Sprintf("%s %d %x", d.Topic(&m), m.Kind, m.Payload)
	}
}

func (foreigner) Resume()                  {}
func (foreigner) Disconnect(reason.Reason) {}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(nodetest.Patience):
		t.Fatal("nothing came")
	}
	return value
}

func TestOtherProtocolsShareTheBus(t *testing.T) {
	c := start(t)
	bot := join(t, c, 0, "bot", "*")
	bot.skipTo(event(frame.Unlistened, "bot", "sync"))
	session := foreigner{make(chan relay.ChannelID, 1), make(chan string, 16)}
	page := c.Nodes[1].Hub().NewPeer(session, channel.Sockety, netip.MustParseAddrPort("127.0.0.1:1"))
	page.Connect()
	page.SetName(relay.NameRequest{Name: "page"})
	page.Join(relay.JoinRequest{Name: "Messenger"})
	bus := relay.Route{Channel: receive(t, session.joined)}
	bot.expect(event(frame.Connected, "page", ""))

	send := func(topic string, kind relay.Kind, payload string) {
		page.Send(bus, relay.Message{Kind: kind, HasTopic: true, Topic: topic, Payload: []byte(payload), Extra: []byte("C")})
	}
	unsafe := []string{
		frame.Heartbeat, frame.Listen, frame.Unlisten, frame.Disconnect, frame.Event, frame.Clients, frame.GetClients,
		frame.Token, frame.Error, strings.Repeat("t", 1<<15), "\xff",
	}
	for _, topic := range unsafe {
		send(topic, relay.Text, "forged")
	}
	send("text", relay.Text, "é")
	send("number", relay.Number, "\x02\x01\x00\x00")
	send("object", relay.Object, `{"a":1}`)
	bot.expect(message("text", "é"), message("number", "\x00\x00\x01\x02"), message("object", `{"a":1}`))
	expectCount(t, c, "bobbin_drops_total", reason.Unsupported, float64(len(unsafe)))

	bot.write(listen("x"), getClients, message("Arm:Set", "\x01\xff"))
	bot.expect(event(frame.Listened, "bot", "x"), clients("bot", "page"), message("Arm:Set", "\x01\xff"))
	if got := receive(t, session.delivered); got != "Arm:Set 2 01ff" {
		t.Errorf("the other protocol got %s", got)
	}

	for _, blast := range []bool{false, true} {
		must(t, c.Nodes[1].Hub().Broadcast(t.Context(), "messenger", blast, relay.Message{Subchannel: 7, Payload: []byte("hi")}))
		bot.expect(message("7", "hi"))
	}
	page.Close(reason.ClientClosed.Because("by the test"))
	bot.expect(event(frame.Disconnected, "page", ""))
}
