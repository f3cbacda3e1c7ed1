package client_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// resumeAt takes Bob's next connection as far as its session notice. He names this position in his room.
func (s *script) resumeAt(count, sent int) *socket {
	tcp := <-s.dials
	tcp.expect(offer + probe)
	tcp.notice(probeAnswer)
	tcp.request(fmt.Sprintf(`{"attempt":1,"request":"resume","seats":[{"count":%d,"mark":"M","seat":"S","sent":%d,"taken":0}],"ticket":"%s"}`, count, sent, secretTicket))
	tcp.notice(`{"notice":"session","ticket":"next","window":30000}`)
	return tcp
}

func TestAfterAResumeOnlyWritesWithoutAnOutcomeAreSentAgain(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		_, room, tcp, _ := s.seatedResumable(client.Options{})
		tcp.hello(1)
		const spelled = `{"request":"set","id":%d,"channel":%d,"changes":{"a":%[1]d}}`
		set := func(id int) func() (any, error) {
			result := inBackground(func() (any, error) { return nil, room.Set(t.Context(), client.Values{"a": id}) })
			tcp.request(fmt.Sprintf(spelled, id, 3))
			return result
		}
		taken, refused := set(1), set(2)
		untaken := set(3)
		tcp.notice(`{"notice":"answer","id":2,"code":"upgrading"}`)
		_, err := refused()
		clienttest.Refused(t, err, "upgrading")
		tcp.Close()

		tcp = s.resumeAt(0, 3)
		tcp.notice(`{"notice":"seat","channel":9,"seat":"S","taken":1}`)
		tcp.notice(`{"notice":"resumed"}`)
		if _, err := taken(); !errors.Is(err, client.ErrUnanswered) {
			t.Errorf("the write that was taken gave %v", err)
		}
		tcp.request(fmt.Sprintf(spelled, 3, 9))
		tcp.notice(`{"notice":"answer","id":3,"channel":9}`)
		must(untaken())
	})
}

func TestOwnPropertiesAreWrittenBackAfterASplit(t *testing.T) {
	scripted(t, func(_ *testing.T, s *script) {
		_, _, tcp, _ := s.seatedResumable(client.Options{})
		tcp.notice(`{"notice":"properties","channel":3,"peer":1,"changes":{"a":2}}`)
		tcp.Close()
		tcp = s.resumeAt(1, 0)
		tcp.notice(`{"notice":"seat","channel":9,"seat":"S","mark":"N","missed":true,"diverged":true}`)
		tcp.notice(`{"notice":"state","channel":9,"peers":{"1":{"a":1,"b":1}}}`)
		tcp.say("00 0a 02 01 01 04 'Room' 09 00")
		tcp.request(`{"request":"ack","channel":9,"mark":"N"}`)
		tcp.notice(`{"notice":"resumed"}`)
		tcp.request(`{"request":"set-mine","id":1,"channel":9,"changes":{"a":2,"b":null}}`)
	})
}

func TestALoneStateIsToldAsDifferences(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		tcp.notice(`{"notice":"properties","channel":3,"changes":{"same":1,"gone":1}}`)
		clienttest.Expect[client.PropertiesChanged](t, c)
		tcp.notice(`{"notice":"state","channel":3,"maxPeers":4,"locked":true,"properties":{"same":1,"new":2}}`)
		expectEvents(t, c,
			client.PropertiesChanged{Channel: room, Changes: client.Properties{"gone": nil, "new": []byte("2")}},
			client.LockChanged{Channel: room, Locked: true}, client.MaxPeersChanged{Channel: room, MaxPeers: 4})
	})
}

func TestARejoinOnAnOlderRelayGivesUpOnlyTheOptions(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{ReconnectFor: time.Minute})
		tcp.hello(1)
		tcp.notice(`{"notice":"properties","channel":3,"peer":1,"changes":{"a":1}}`)
		tcp.Close()
		clienttest.Await[client.Disconnected](t, c)
		tcp = s.readmit()
		tcp.expect("00 06 02 02 'Room'")
		tcp.say("00 0a 02 01 00 04 'Room' 08 00")
		expectEvents(t, c, client.Joined{Channel: room},
			client.PeerPropertiesChanged{Channel: room, Peer: client.Peer{ID: 9, Name: "Bob"}, Changes: client.Properties{"a": nil}},
			client.Reconnected{Addr: "relay"})
	})
}
