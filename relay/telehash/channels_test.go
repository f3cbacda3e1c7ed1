package telehash_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestBadFirstPacketsAreToldWhy(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	const ann = `"_":{"channel":"room","name":"Ann"}`
	used := c.nextID()
	c.askOn(used, `"type":"seek"`)
	for _, bad := range []struct {
		id           uint32
		fields, want string
	}{
		{c.nextID() + 1, `"type":"_relay",` + ann, "protocol_error: the channel id has the server's parity"},
		{used, `"type":"_relay",` + ann, "protocol_error: the channel id is used already"},
		{c.nextID(), `"type":"_chat","seq":0`, "unsupported: "},
		{c.nextID(), `"type":"peer"`, "unsupported: "},
		{c.nextID(), `"type":"link","seq":0`, "protocol_error: a link channel is unreliable"},
		{c.nextID(), `"type":"_relay","seq":1,` + ann, "protocol_error: a reliable channel begins with seq 0"},
		{c.nextID(), `"type":"_relay"`, `needs a string in \"channel\"`},
		{c.nextID(), `"type":"_relay","_":[]`, `needs a string in \"channel\"`},
		{c.nextID(), `"type":"_relay","_":{"channel":"room","name":7}`, `needs a string in \"name\"`},
		{c.nextID(), `"type":"_relay","_":{"channel":"room"}`, "name_required: "},
		{c.nextID(), `"type":"_relay","_":{"channel":"room","name":"\u001b[2J"}`, "invalid_name: "},
		{c.nextID(), `"type":"_relay","_":{"channel":"","name":"Ann"}`, "invalid_name: the name is empty"},
		{c.nextID(), `"type":"_relay","_":{"channel":"` + strings.Repeat("x", 9000) + `"}`, "message_too_large: "},
	} {
		if answer := c.askOn(bad.id, bad.fields); !strings.HasPrefix(answer, `"err":`) || !strings.Contains(answer, bad.want) {
			t.Errorf("%.80s: %s; want %s", bad.fields, answer, bad.want)
		}
	}
	c.join("Ann")
}

func TestBadHeadsAndAcksCostOnlyThemselves(t *testing.T) {
	r := start(t, 1)
	bob, c := r.join(0, "Bob"), r.raw(0)
	id := c.join("Ann")
	c.send(`not JSON`)
	c.send(`{"seq":-1,"_":"bad","c":%d}`, id)
	c.send(`{"seq":1,"ack":99,"_":"bad","c":%d}`, id)
	c.send(`{"seq":4294967295,"_":"bad","c":%d}`, id)
	c.send(`{"seq":1,"_":"good","c":%d}`, id)
	r.receive(bob, `"good"`, "")
	r.counted(refusals, reason.ProtocolError, 2)
	r.counted(drops, reason.ProtocolError, 1)
}

func TestMixingReliabilityEndsThatChannel(t *testing.T) {
	c := start(t, 1).raw(0)
	c.send(`{"_":1,"c":%d}`, c.join("Ann"))
	c.await(`"err":"protocol_error: content has a seq`)
	c.ask(`"type":"_relay","_":{"channel":"room"}`)
	c.send(`{"_":1,"seq":1,"c":%d}`, c.lastID)
	c.await(`"err":"protocol_error: content has a seq`)
}

func TestPacketThatOvertakesTheFirstAsksForIt(t *testing.T) {
	c := start(t, 1).raw(0)
	equal(t, c.ask(`"seq":2,"_":"early"`), `"miss":[0]`)
	c.send(`{"type":"_relay","seq":0,"_":{"channel":"room","name":"Ann"},"c":%d}`, c.lastID)
	c.send(`{"seq":2,"_":"early","c":%d}`, c.lastID)
	c.await(`"ack":0,"miss":[1]`)
}

func TestEverySpellingOfAnEndLeaves(t *testing.T) {
	r := start(t, 1)
	bob, c := r.join(0, "Bob"), r.raw(0)
	for _, end := range []string{`"end":true,"seq":1`, `"end":"true","seq":1`, `"_":{"end":true},"seq":1`, `"end":true`, `"err":"bye"`} {
		c.send(`{%s,"c":%d}`, end, c.join("Ann"))
		r.notice(bob, "peer_joined")
		if m := must(bob.Next(r.ctx)); m.Notice != "peer_left" || !strings.Contains(m.App, `"reason":"left"`) {
			t.Fatalf("after %s: %+v", end, m)
		}
	}
}

func TestLastContentIsRelayedAndItsRepeatAcknowledged(t *testing.T) {
	r := start(t, 1)
	bob, c := r.join(0, "Bob"), r.raw(0)
	id := c.join("Ann")
	for range 2 {
		c.send(`{"_":"bye","end":true,"seq":1,"c":%d}`, id)
		c.await(`{"ack":1,"c":%d}`, id)
	}
	r.receive(bob, `"bye"`, "")
	equal(t, must(bob.Next(r.ctx)).Notice, "peer_left")
}

func TestChannelThatEndsAtOnceLeavesNoSeat(t *testing.T) {
	r := start(t, 2)
	c := r.raw(0)
	c.join("Ann")
	name := r.ChannelOwnedBy(1, "other")
	for _, end := range []string{`"end":true,`, ""} {
		c.send(`{"type":"_relay",%s"seq":0,"_":{"channel":%q},"c":%d}`, end, name, c.nextID())
		c.send(`{"err":"never mind","c":%d}`, c.lastID)
	}
	if answer := c.ask(fmt.Sprintf(`"type":"_relay","_":{"channel":%q}`, name)); !strings.Contains(answer, `"peers":1,"relay":"joined"`) {
		t.Error(answer)
	}
}

func TestLostAnswersAreRepeatedForARetry(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	seated, refused := c.nextID(), c.nextID()
	for range 2 {
		c.send(`{"type":"_relay","_":{"channel":"room","name":"Ann"},"c":%d}`, seated)
		c.await(`"relay":"joined"`)
		c.send(`{"type":"_relay","seq":0,"_":{"channel":"ROOM"},"c":%d}`, refused)
		c.await(`"err":"already_joined: `)
	}
	if got := r.Metric(refusals); got != 1 {
		t.Errorf("%v refusals", got)
	}
}

func TestIdleChannelsAreKeptAlive(t *testing.T) {
	r := start(t, 1)
	reliable, unreliable := r.raw(0), r.raw(0)
	id := reliable.join("Ann")
	unreliable.ask(`"type":"_relay","_":{"channel":"other","name":"Bob"}`)
	unreliable.await(`{"_":{"relay":"alive"}`)
	reliable.await(`{"seq":1,"ack":0,"c":%d}`, id)
}

func TestFloodOfRequestsIsLimited(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	nodetest.Eventually(t, "requests are limited", func() bool {
		for range 50 {
			c.send(`{"type":"path","c":%d}`, c.nextID())
		}
		return r.Metric(drops, "telehash", string(reason.RateLimited)) > 0
	})
}

func TestRandomFramesHarmNobodyAndLeaveNothing(t *testing.T) {
	r := start(t, 2)
	ann, bob := r.join(0, "Ann"), r.join(1, "Bob")
	random := rand.New(rand.NewPCG(1, 0))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	const channels = 30
	for i := range 10 {
		c := r.raw(i)
		c.ask(fmt.Sprintf(`"type":"_relay","_":{"channel":"a","name":"player %d"}`, i))
		for n := range 200 {
			c.send(`{%s%s%s%s"c":%d}`,
				pick("", `"type":"_relay",`), pick("", `"seq":0,`, `"seq":0,`, `"seq":1,`, `"seq":2,`),
				pick("", `"_":1,`, `"_":{"channel":"a","name":"x"},`, `"_":{"channel":"b"},`, `"_":{"channel":"c","name":"y"},`),
				pick("", "", "", "", `"ack":0,`, `"ack":1,"miss":[2,9],`, `"end":true,`, `"err":"no",`),
				1+n*channels/200+random.IntN(3))
		}
		for id := range channels + 3 {
			c.send(`{"err":"done","c":%d}`, id+1)
		}
		c.lastID += 2 * channels
		c.ask(`"type":"link"`)
		c.send(`{"end":true,"c":%d}`, c.lastID)
	}
	nodetest.Eventually(t, "only Ann and Bob are left", func() bool {
		owned0, _ := r.Nodes[0].Hub().OwnedChannels()
		owned1, _ := r.Nodes[1].Hub().OwnedChannels()
		return r.Metric("bobbin_peers") == 2 && len(owned0)+len(owned1) == 1
	})
	ann.Send("1", nil)
	r.receive(bob, "1", "")
	if strings.Contains(r.Log(), "panicked") {
		t.Error("a line panicked")
	}
}
