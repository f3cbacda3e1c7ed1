package sockety_test

import (
	"fmt"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

func TestAChannelRequestGetsItsNoticeAndThenItsFastReply(t *testing.T) {
	ann, bob := start(t, 2).pair()
	self := parse[[]peer](t, bob.Reply(bob.Ask("relay.peers", "")))[1].ID
	id := bob.Ask("relay.set", `{"id":1,"changes":{"__proto__":"<b>","n":76561197960287931}}`)
	bob.Expect("relay.state", `{"channel":"room","name":"room"}`)
	bob.Expect("relay.properties", fmt.Sprintf(`{"channel":"room","by":%d,"changes":{"__proto__":"<b>","n":76561197960287931}}`, self))
	bob.Expect("relay.answer", `{"channel":"room","id":1}`)
	bob.fastReply(id, 0)

	id = bob.Ask("relay.lock", `{"id":2,"channel":"ROOM"}`)
	bob.Expect("relay.answer", `{"channel":"room","id":2,"code":"not_master","text":"only the channel's master may lock it"}`)
	bob.fastReply(id, unauthorized)
	ann.hears(bob)

	id = bob.Ask("relay.join", `{"id":3,"name":"den","maxPeers":2}`)
	bob.Expect("relay.state", `{"channel":"den","id":3,"name":"den","maxPeers":2}`)
	bob.fastReply(id, 0)
	bob.notice("relay.joined", "")

	bob.Send("relay.get", `{"id":4,"channel":"elsewhere"}`)
	bob.Expect("relay.answer", `{"id":4,"code":"unknown_channel","text":"you are not in that channel"}`)
	id = bob.Ask("relay.list", `{"id":5,"prefix":"none"}`)
	bob.Expect("relay.answer", `{"id":5,"channels":[]}`)
	bob.fastReply(id, 0)
}

func TestPipelinedWritesAreEachAnswered(t *testing.T) {
	_, bob := start(t, 2).pair()
	var ids []packet.ID
	for i := range 50 {
		ids = append(ids, bob.Ask("relay.set", fmt.Sprintf(`{"id":%d,"changes":{"n":%d},"expect":{"n":null}}`, i+1, i)))
	}
	for i, id := range ids {
		if reply := bob.Reply(id); reply.Code != min(i, reject) { // all but the first are conflicts
			t.Fatalf("write %d got %v", i, reply)
		}
	}
}

func TestAnOptionWithoutAnIDIsRefused(t *testing.T) {
	ann := start(t, 1).enter(0, "Ann")
	ann.refused("relay.join", `{"name":"den","maxPeers":2}`, reason.InvalidRequest, badRequest)
	ann.refused("relay.list", `{"prefix":"duel-"}`, reason.InvalidRequest, badRequest)
	ann.refused("relay.match", "duel", reason.InvalidRequest, badRequest)
	ann.refused("relay.time?id=1", "", reason.ProtocolError, badRequest)
	for _, name := range []string{"{clan}", `{"clan":1}`} {
		ann.Do("relay.join", name)
		ann.Do("relay.leave", name)
	}
}

func TestAMessageForSeveralPeers(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	cy, di := c.enter(0, "Cy"), c.enter(1, "Di")
	peers := parse[[]peer](t, di.Reply(di.Ask("relay.peers", "")))
	team := fmt.Sprintf("relay.send?action=team&ids=%d,%d", peers[0].ID, peers[1].ID)
	di.Do(team, "go")
	di.Send("all", "")
	ann.Expect("team", "go")
	bob.Expect("team", "go")
	cy.Expect("all", "")

	id := di.begin(1, packet.Header{Action: team, HasStream: true})
	di.refusal(id, reason.Unsupported, notImplemented)
}
