package sockety_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

func TestMessagesCrossNodesUnaltered(t *testing.T) {
	ann, bob := start(t, 2).pair()
	for action, payload := range map[string]string{
		"": "", "chat": "héllo", "7": "\xde\x00\x01\xa1a\x01", "\xff": `{"a": 1}`,
		strings.Repeat("a", packet.MaxActionBytes): "long", "largest": strings.Repeat("p", 4<<20),
	} {
		id := ann.Ask(action, payload)
		ann.fastReply(id, 0)
		if m := bob.Expect(action, payload); m.ID != id || m.ExpectsReply {
			t.Errorf("%v has id %s, not %s, or expects a reply", m, m.ID, id)
		}
	}
}

// On one node, as a blast between two may be lost.
func TestBlastsArriveAsMessages(t *testing.T) {
	ann, bob := start(t, 1).pair()
	bob.Do("relay.send?peer=Ann&action=hi&blast=true", "")
	bob.Send("relay.send?action=all&blast=true", "")
	ann.Expect("hi", "")
	ann.Expect("all", "")
}

func TestABurstKeepsItsOrderUnderARateLimit(t *testing.T) {
	const count = 1200
	ann, bob := start(t, 2, func(c *node.Config) { c.Limits.MaxMessageRate = 1000 }).pair()
	var burst []byte
	for i := range count {
		h := packet.Header{ID: packet.NewID(), Action: "n"}
		if i%7 == 0 {
			h.Action = "relay.send?peer=Bob&action=n"
		}
		h.ExpectsReply = i%50 == 0
		burst = packet.AppendWhole(burst, h, []byte(strconv.Itoa(i)))
	}
	ann.Write(burst)
	for i := range count {
		bob.Expect("n", strconv.Itoa(i))
	}
}

func TestEveryChannelCanHoldAMessageAtOnce(t *testing.T) {
	ann, bob := start(t, 2, func(c *node.Config) { c.Limits.MaxMessageRate = 0 }).pair()
	var first, second []byte
	for lane := range packet.MaxLanes {
		header := packet.AppendHeader(nil, &packet.Header{Action: strconv.Itoa(lane), PayloadSize: 2})
		fields := header[2:]
		cut := lane % len(fields)
		first = append(append(packet.AppendSwitch(first, lane), 0x20, byte(cut)), fields[:cut]...)
		second = append(packet.AppendSwitch(second, lane), slices.Concat([]byte{0x60, byte(len(fields) - cut)}, fields[cut:], data("a"), data("b"))...)
	}
	ann.Write(append(first, second...))
	for lane := range packet.MaxLanes {
		if m := bob.Expect(strconv.Itoa(lane), "ab"); m.ID != m.ID.Version4() {
			t.Fatalf("the id %s is not of version 4", m.ID)
		}
	}
}

func TestAnAbortedMessageIsNotDelivered(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	ann.on(1, []byte{0x20, 1, 0}, abort())
	id := ann.begin(1, packet.Header{Action: "half", PayloadSize: 2, HasStream: true})
	ann.on(1, stream("early"), data("a"), abort())
	ann.refusal(id, reason.TransferAborted, reject)
	bob.hears(ann)
}

func TestOversizedPayloadsAreRefusedAndSkipped(t *testing.T) {
	c := start(t, 2, declare(t, "{maxMessageBytes: 10}"), func(c *node.Config) { c.Limits.MaxMessageBytes = 100 })
	ann, bob := c.pair()
	ann.refused("big", strings.Repeat("x", 101), reason.MessageTooLarge, badRequest)
	ann.refused("big", strings.Repeat("x", 11), reason.MessageTooLarge, badRequest)
	ann.Send("big", strings.Repeat("x", 11))
	ann.notice("relay.error", reason.MessageTooLarge)
	ann.refusal(ann.begin(1, packet.Header{PayloadSize: 1<<48 - 1}), reason.MessageTooLarge, badRequest)
	id := ann.begin(2, packet.Header{PayloadSize: 11, HasStream: true})
	ann.on(2, data(strings.Repeat("x", 11)), stream("more"), streamEnd())
	ann.refusal(id, reason.MessageTooLarge, badRequest)
	bob.hears(ann)
	c.awaitDrops(5, reason.MessageTooLarge)
	c.awaitTransfers(0)
}

func TestUnfinishedPayloadsAreBoundedTogether(t *testing.T) {
	ann, bob := start(t, 2, func(c *node.Config) { c.Limits.MaxMessageBytes = 100 }).pair()
	most := strings.Repeat("x", 99)
	var ids []packet.ID
	for lane := 1; lane <= 3; lane++ {
		ids = append(ids, ann.begin(lane, packet.Header{Action: "slow", PayloadSize: 100}))
		ann.on(lane, data(most))
	}
	ann.refusal(ids[2], reason.MessageTooLarge, badRequest)
	overtaken := ann.begin(4, packet.Header{PayloadSize: 1, Files: oneFile(99)})
	ann.on(4, file(0, most))
	ann.refusal(overtaken, reason.MessageTooLarge, badRequest)
	for lane := 1; lane <= 3; lane++ {
		ann.on(lane, data("!"))
	}
	bob.Expect("slow", most+"!")
	bob.Expect("slow", most+"!")
	bob.hears(ann)
}

func TestEnvelopesNameTheSender(t *testing.T) {
	ann, bob := start(t, 2).pair()
	bob.Do("relay.envelope", "")
	id := parse[[]peer](t, ann.Reply(ann.Ask("relay.peers", "")))[0].ID
	ann.Send("a&b", "text")
	bob.Expect(fmt.Sprintf("relay.message?action=a%%26b&channel=room&id=%d&kind=text&peer=Ann", id), "text")
	ann.Send("relay.send?peer=Bob&action=n&kind=number", "-5")
	bob.Expect(fmt.Sprintf("relay.message?action=n&channel=room&id=%d&kind=number&peer=Ann&private=true", id), "-5")
}

// A stranger is a peer of another protocol.
type stranger struct {
	*relay.Peer
	t        *testing.T
	channel  chan relay.ChannelID
	received chan string
}

func (c cluster) stranger(index int, name string) (*stranger, relay.Route) {
	s := &stranger{t: c.t, channel: make(chan relay.ChannelID, 1), received: make(chan string, 100)}
	s.Peer = c.Nodes[index].Hub().NewPeer(s, channel.Lacewing, netip.AddrPort{})
	s.Connect()
	s.SetName(relay.NameRequest{Name: name})
	s.Join(relay.JoinRequest{Name: "room"})
	return s, relay.Route{Channel: take(c.t, s.channel)}
}

func (s *stranger) send(route relay.Route, messages ...relay.Message) {
	if why := s.Send(route, messages...); !why.IsZero() {
		s.t.Fatal(why)
	}
}

func (*stranger) Resume()                  {}
func (*stranger) Disconnect(reason.Reason) {}

func (s *stranger) Notify(event relay.Event) {
	if joined, ok := event.(relay.Joined); ok {
		s.channel <- joined.Channel.ID
	}
}

func (s *stranger) Deliver(d *relay.Delivery) {
	for _, m := range d.Messages {
		s.received <- fmt.Sprintf("kind %d on %d: %q", m.Kind, m.Subchannel, m.Payload)
	}
}

func TestMessagesToOtherProtocols(t *testing.T) {
	c := start(t, 2, declare(t, "{topics: {chat: 1}}"))
	lee, _ := c.stranger(1, "Lee")
	ann := c.enter(0, "Ann")
	id := ann.begin(1, packet.Header{Action: "unseen", HasStream: true})
	ann.on(1, stream("s"), streamEnd())
	ann.fastReply(id, 0)
	ann.refusal(ann.begin(1, packet.Header{Action: "relay.send?peer=Lee&action=a", HasStream: true}), reason.Unsupported, notImplemented)
	c.awaitDrops(2, reason.Unsupported)

	for _, sent := range [][3]string{
		{"chat", "hi", `kind 0 on 1: "hi"`},
		{"7", "\x00\x01", `kind 2 on 7: "\x00\x01"`},
		{"other", "{}", `kind 16 on 0: "{}"`},
		{"relay.send?action=chat&kind=binary&peer=Lee", "hi", `kind 2 on 1: "hi"`},
		{"relay.send?action=2&kind=number", "-2", `kind 1 on 2: "\xfe\xff\xff\xff"`},
	} {
		ann.Do(sent[0], sent[1])
		if got := take(t, lee.received); got != sent[2] {
			t.Errorf("%s arrived as %s, want %s", sent[0], got, sent[2])
		}
	}
}

func TestMessagesFromOtherProtocols(t *testing.T) {
	c := start(t, 2, declare(t, "{topics: {chat: 1}}"))
	ann := c.enter(0, "Ann")
	lee, route := c.stranger(1, "Lee")
	lee.send(route,
		relay.Message{Subchannel: 1, Payload: []byte("hi")},
		relay.Message{HasTopic: true, Topic: strings.Repeat("t", packet.MaxActionBytes+1)},
		relay.Message{Subchannel: 7, Kind: relay.Number, Payload: []byte{0xfe, 0xff, 0xff, 0xff}},
		relay.Message{HasTopic: true, Topic: "caf\xe9", Kind: relay.Object, Payload: []byte("{}")})
	ann.Expect("chat", "hi")
	ann.Expect("7", "-2")
	ann.Expect("café", "{}")
	c.awaitDrops(1, reason.MessageTooLarge)

	lee.send(route, relay.Message{Extra: packet.AppendFastReply([]byte{1, 0}, packet.NewID(), 0), Payload: []byte("no reply")})
	ann.Expect("0", "no reply")
}

func TestNobodyCanPoseAsTheRelay(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	lee, route := c.stranger(1, "Lee")
	expectFrom := func(name string) {
		t.Helper()
		action, query, _ := strings.Cut(ann.Receive().Action, "?")
		if values, _ := url.ParseQuery(query); action != "relay.message" || values.Get("action") != "relay.left" || values.Get("peer") != name {
			t.Errorf("got %s?%s", action, query)
		}
	}
	lee.send(route, relay.Message{HasTopic: true, Topic: "relay.left"})
	expectFrom("Lee")
	bob.Send("relay.send?action=relay.left", "")
	expectFrom("Bob")
	bob.Ask("relay.send?action=relay.left&peer=Ann", "")
	expectFrom("Bob")
}

func TestServerMessages(t *testing.T) {
	c := start(t, 1)
	ann := c.enter(0, "Ann")
	ann.Do("relay.send?server=true&action=score", "1")
	c.awaitDrops(1, reason.NoListener)
	ann.Do("relay.envelope", "")
	for p := range c.Nodes[0].Hub().Peers() {
		p.Tell(false, relay.Message{HasTopic: true, Topic: "news", Payload: []byte("hi")})
	}
	ann.Expect("relay.message?action=news&kind=text&private=true", "hi")
}

func TestAllInputCountsAgainstTheByteRate(t *testing.T) {
	const size = 20_000
	c := start(t, 1, declare(t, "{maxMessageBytes: 10}"), func(c *node.Config) { c.Limits.MaxByteRate = 100 })
	message := func(action string) []byte {
		return packet.AppendWhole(nil, packet.Header{Action: action}, make([]byte, size))
	}
	flood := func(packets []byte) []byte { return bytes.Repeat(packets, size/len(packets)) }
	for name, wire := range map[string][]byte{
		"an unknown action":   message("relay.unknown"),
		"a command's payload": message("relay.leave"),
		"a message to nobody": message("relay.send?peer=nobody&action=a"),
		"too large a message": message("chat"),
		"a refused header":    packet.AppendHeader(nil, &packet.Header{Action: "relay.list", Files: make([]packet.File, packet.MaxFiles)}),
		"heartbeats":          flood([]byte{packet.HeartbeatByte}),
		"switches":            flood(packet.AppendSwitch(nil, 1)),
		"stray replies":       flood(packet.AppendFastReply(nil, packet.NewID(), 0)),
		"aborted headers":     flood(slices.Concat([]byte{0x20, 1, 0}, abort())),
	} {
		c.enter(0, name).Write(wire)
		nodetest.Eventually(t, name+" must be paid for", func() bool { return !c.peer(name).Ready() })
	}
}

func (c cluster) peer(name string) *relay.Peer {
	c.t.Helper()
	for p := range c.Nodes[0].Hub().Peers() {
		if p.Name() == name {
			return p
		}
	}
	c.t.Fatalf("no peer is called %s", name)
	return nil
}

func TestADroppedMessageIsNamedUnlessItWasOneOfARun(t *testing.T) {
	ann, bob := start(t, 1, declare(t, "{maxMessageBytes: 5}")).pair()
	message := func(action, payload string) []byte {
		return packet.AppendWhole(nil, packet.Header{ID: packet.NewID(), Action: action}, []byte(payload))
	}
	ann.Write(slices.Concat(message("alone", "too large"), message("relay.send?peer=Bob&action=a", "too large"), message("relay.send?peer=Bob&action=b", "fits")))
	for _, want := range []string{"alone", ""} {
		if n := ann.notice("relay.error", reason.MessageTooLarge); n.Action != want {
			t.Errorf("got %+v, want the action %q", n, want)
		}
	}
	bob.Expect("b", "fits")
}
