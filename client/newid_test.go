package client_test

import (
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

func (s *socket) refuseID(join string) {
	s.t.Helper()
	s.expect(join)
	s.notice(`{"notice":"refused","request":"join","code":"id_taken"}`)
	s.say("00 07 02 00 04 'Room'")
}

func TestAJoinGetsANewIDAFewTimes(t *testing.T) {
	for name, refusals := range map[string]int{"and succeeds": 3, "and gives up": 4} {
		t.Run(name, func(t *testing.T) {
			scripted(t, func(t *testing.T, s *script) {
				dialed := s.start(client.Options{Name: "Bob", ReconnectFor: time.Minute})
				tcp := s.readmit()
				c := must(dialed())
				joined := inBackground(func() (*client.Channel, error) { return c.Join(t.Context(), "Room") })
				for range 3 {
					tcp.refuseID("00 06 02 00 'Room'")
					tcp = s.readmit()
					clienttest.Refused(t, clienttest.Expect[client.Disconnected](t, c).Err, "id_taken")
					clienttest.Expect[client.Reconnected](t, c)
				}
				if refusals == 4 {
					tcp.refuseID("00 06 02 00 'Room'")
					_, err := joined()
					clienttest.Refused(t, err, "id_taken")
					expectEvents(t, c)
					return
				}
				tcp.expect("00 06 02 00 'Room'")
				tcp.say("00 0a 02 01 01 04 'Room' 08 00")
				expectEvents(t, c, client.Joined{Channel: must(joined())})
			})
		})
	}
}

func TestAJoinDoesNotGiveUpASeatForANewID(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{ReconnectFor: time.Minute})
		joined := inBackground(func() (*client.Channel, error) { return c.Join(t.Context(), "Also") })
		tcp.refuseID("00 06 02 00 'Also'")
		_, err := joined()
		clienttest.Refused(t, err, "id_taken")
		expectEvents(t, c)
	})
}

func TestARejoinGetsANewIDInTheEnd(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{ReconnectFor: time.Minute})
		tcp.Close()
		clienttest.Expect[client.Disconnected](t, c)
		tcp = s.readmit()
		for range 3 {
			tcp.refuseID("00 06 02 02 'Room'")
		}
		tcp = s.readmit()
		clienttest.Refused(t, clienttest.Expect[client.Disconnected](t, c).Err, "id_taken")
		tcp.expect("00 06 02 02 'Room'")
		tcp.say("00 0a 02 01 01 04 'Room' 08 00")
		expectEvents(t, c, client.Joined{Channel: room}, client.Reconnected{Addr: "relay"})
	})
}

func TestAResumableSessionSaysGoodbyeBeforeItGetsANewID(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp, _ := s.seatedResumable(client.Options{})
		tcp.say("00 04 03 01 03 00")
		tcp.request(`{"request":"ack","channel":3}`)
		clienttest.Expect[client.Left](t, c)
		go func() { _, _ = c.Join(t.Context(), "Room") }()
		tcp.refuseID("00 06 02 00 'Room'")
		tcp.request(`{"request":"goodbye"}`)
		clienttest.Refused(t, clienttest.Expect[client.Disconnected](t, c).Err, "id_taken")
		(<-s.dials).expect(offer + "00 0b 00 'revision 3'")
	})
}
