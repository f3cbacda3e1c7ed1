package cwdtp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/cwdtptest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestDataCrossesNodesUntouched(t *testing.T) {
	ann, bob := pair(t, start(t))
	all := []string{
		`[]`, `[[]]`, `["é😀"]`, `[ "\u00e9\ud800" ]`, `[7]`, `[-0]`, `[1.0,18446744073709551617,1e400]`, `[{"b":1,"a":null}]`,
		`[{"binary":true,"type":"float32array","contents":[0,0,128,63]}]`, `[{"at":{"binary":true,"contents":[1]}},2]`,
		`["` + strings.Repeat("x", 1<<20) + `"]`,
	}
	for _, data := range all {
		ann.emit("é \"move\"", data)
	}
	for _, data := range all {
		bob.expect("é \"move\"", data)
	}
	bob.emit("", "[]")
	ann.expect("", "[]") // and no echo before it
}

func TestEventsKeepTheirOrderUnderARateLimit(t *testing.T) {
	ann, bob := pair(t, start(t, func(c *node.Config) { c.Limits.MaxMessageRate = 400 }))
	const count = 600
	for i := range count {
		if i%7 == 0 {
			ann.emit("relay::send", fmt.Sprintf(`[{"peer":%d},"n",%d]`, bob.id, i))
		} else {
			ann.emit("n", fmt.Sprintf("[%d]", i))
		}
	}
	for i := range count {
		bob.expect("n", fmt.Sprintf("[%d]", i))
	}
}

func TestNamesChannelsAndKicks(t *testing.T) {
	c := start(t, declare(t, "{master: Oldest}"))
	ann, bob := connect(t, c, 0, ""), connect(t, c, 1, "name=Bob")
	ann.emit("move", "[]")
	ann.expectError("move", reason.UnknownChannel, "")
	ann.emit("relay::join", `["room"]`)
	ann.expectError("relay::join", reason.NameRequired, "")
	ann.emit("relay::name", `["Ann"]`)
	ann.emit("relay::join", `["secret",{"hidden":true}]`)
	ann.emit("relay::join", `["room",null]`)
	ann.expect("relay::named", `[{"name":"Ann"}]`)
	ann.joined()
	ann.joined()

	bob.emit("relay::join", `["ROOM"]`)
	if got, want := bob.joined(), fmt.Sprintf(`[{"channel":"room","master":%s,"peers":[%[1]s,%s],"self":%[2]s}]`, ann.self, bob.self); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	ann.expect("relay::peer-joined", `[{"channel":"room","master":false,"peer":`+bob.self+`}]`)
	nodetest.Eventually(t, "the list is up to date", func() bool {
		bob.emit("relay::list", "[]")
		return string(bob.await("relay::listed").Data) == `[{"channels":[{"name":"room","peers":2}]}]`
	})

	bob.emit("relay::name", `["ann"]`)
	bob.expectError("relay::name", reason.NameTaken, "")
	bob.emit("relay::name", `["Rob"]`)
	bob.await("relay::named")
	rob := strings.Replace(bob.self, "Bob", "Rob", 1)
	ann.expect("relay::peer-renamed", `[{"channel":"room","peer":`+rob+`}]`)

	bob.emit("relay::kick", fmt.Sprintf("[%d]", ann.id))
	bob.expectError("relay::kick", reason.NotMaster, "")
	ann.emit("relay::leave", "[]")
	ann.expect("relay::left", `[{"channel":"room","code":"left","reason":"left the channel"}]`)
	bob.expectDeparture(reason.Left)
	bob.expect("relay::master-changed", `[{"channel":"room","master":`+rob+`}]`)

	ann.emit("relay::join", `["room"]`)
	ann.joined()
	bob.await("relay::peer-joined")
	bob.emit("relay::kick", fmt.Sprintf(`[%d,"Room"]`, ann.id))
	bob.expectDeparture(reason.Kicked)
	bob.expect("relay::kicked", "[{}]")
	if data := ann.await("relay::left").Data; !strings.Contains(string(data), `"code":"kicked"`) {
		t.Errorf("left with %s", data)
	}
	ann.emit("relay::leave", `["room"]`)
	ann.expectError("relay::leave", reason.UnknownChannel, "")
}

func TestAddressesAndEnvelopes(t *testing.T) {
	c := start(t)
	ann, bob := pair(t, c)
	cy := connect(t, c, 1, "channel=room&name=Cy&envelope=true")
	cy.joined()
	ann.await("relay::peer-joined")
	bob.await("relay::peer-joined")
	ann.emit("relay::join", `["other"]`)
	ann.joined()

	ann.emit("to the latest channel", "[]")
	ann.emit("relay::send", fmt.Sprintf(`[{"channel":"ROOM","peer":%d},"whisper",18446744073709551617,"b"]`, cy.id))
	ann.emit("relay::send", `[{"channel":"room"},"shout"]`)
	cy.expect("relay::message", `[{"channel":"room","from":`+ann.self+`,"private":true},"whisper",18446744073709551617,"b"]`)
	cy.expect("relay::message", `[{"channel":"room","from":`+ann.self+`,"private":false},"shout"]`)
	bob.expect("shout", "[]")
	ann.emit("relay::send", `[{"channel":"room","blast":true},"at",1,2]`)
	bob.expect("at", "[1,2]")

	ann.emit("relay::send", fmt.Sprintf(`[{"peer":%d},"lost"]`, bob.id))
	ann.expectError("relay::send", reason.UnknownPeer, "")
	ann.emit("relay::send", `[{"channel":"nowhere"},"lost"]`)
	ann.expectError("relay::send", reason.UnknownChannel, "")
	ann.emit("relay::send", `[{"server":true},"report",1]`)
	expectCount(t, c, "bobbin_drops_total", reason.NoListener, 1)

	ann.emit("relay::leave", "[]")
	ann.emit("back in the room", "[]")
	bob.expect("back in the room", "[]")
}

func TestMessagesFromElsewhere(t *testing.T) {
	c := start(t, declare(t, "{topics: {chat: 1}}"), func(c *node.Config) { c.Limits.MaxMessageBytes = 64 << 10 })
	_, bob := pair(t, c)
	topic := func(name string) relay.Message {
		return relay.Message{HasTopic: true, Topic: name, Payload: []byte("x")}
	}
	err := c.Nodes[0].Hub().Broadcast(t.Context(), "room", false,
		relay.Message{Subchannel: 1, Payload: []byte("hi")},
		relay.Message{Subchannel: 7, Kind: relay.Number, Payload: []byte{1, 1, 0, 0}},
		topic("caf\xe9"), topic("cwdtp::close"), topic("relay::left"), topic("error"),
		relay.Message{Kind: relay.Binary, Payload: []byte(strings.Repeat("\xff", 64<<10))})
	if err != nil {
		t.Fatal(err)
	}
	bob.expect("chat", `["hi"]`)
	bob.expect("7", "[257]")
	bob.expect("café", `["x"]`)
	for _, reserved := range []string{"cwdtp::close", "relay::left", "error"} {
		bob.expect("relay::message", `[{"channel":"room","from":null,"private":false},"`+reserved+`","x"]`)
	}
	bob.expectError("0", reason.MessageTooLarge, "a message for you")

	c.Nodes[1].Hub().PeerByID(uint16(bob.id)).Tell(false, topic("motd"))
	bob.expect("motd", `["x"]`)
}

func TestTheTestClient(t *testing.T) {
	c := start(t)
	ann, _ := pair(t, c)
	if _, err := cwdtptest.Dial(c.Addr(1, node.GameListener), "room", "Ann"); err == nil || !strings.Contains(err.Error(), "name_taken") {
		t.Errorf("a second Ann: %v", err)
	}
	cy, err := cwdtptest.Dial(c.Addr(1, node.GameListener), "room", "Cy")
	if err != nil {
		t.Fatal(err)
	}
	must(t, cy.Emit("hello", 1, "a"))
	ann.await("relay::peer-joined")
	ann.expect("hello", `[1,"a"]`)
	ann.emit("reply", "[2]")
	joined, _ := cy.Receive()
	if got, err := cy.Receive(); joined.Name != "relay::joined" || got != (cwdtptest.Event{Name: "reply", Data: "[2]"}) {
		t.Errorf("got %v, then %v, %v", joined, got, err)
	}
	cy.Close()
	ann.expectDeparture(reason.ClientClosed)
}
