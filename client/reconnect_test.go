package client_test

import (
	"errors"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// readmit takes Bob's next connection as far as his name.
func (s *script) readmit() *socket {
	tcp := <-s.dials
	tcp.expect("00")
	tcp.admit("09 00")
	tcp.name("Bob")
	return tcp
}

func TestReconnectingRestoresTokenNameAndChannels(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{ReconnectFor: time.Minute, Fallbacks: []string{"down", "spare"}})
		s.down["down:6121"] = true
		changed := inBackground(func() (any, error) {
			return nil, errors.Join(c.SetToken(t.Context(), "good"), c.SetToken(t.Context(), "bad"), c.SetName(t.Context(), "Rob"))
		})
		tcp.expect("10 05 ff 'good'")
		tcp.notice(`{"notice":"token"}`)
		tcp.expect("10 04 ff 'bad'")
		tcp.notice(`{"notice":"token","code":"token_invalid"}`)
		tcp.name("Rob")
		_, err := changed()
		clienttest.Refused(t, err, "token_invalid")

		tcp.notice(`{"notice":"disconnect","code":"draining","text":"bye"}`)
		tcp.Close()
		clienttest.Refused(t, clienttest.Expect[client.Disconnected](t, c).Err, "draining")
		if err := room.Send(t.Context(), client.Text(0, "lost")); !errors.Is(err, client.ErrDisconnected) {
			t.Errorf("sending while away: %v", err)
		}
		tcp = <-s.dials
		tcp.expect("00  10 05 ff 'good'")
		tcp.notice(`{"notice":"token"}`)
		tcp.admit("09 00")
		tcp.name("Rob")
		tcp.expect("00 06 02 02 'Room'")
		tcp.notice(`{"notice":"refused","request":"join","code":"name_taken"}`) // By the old connection.
		tcp.say("00 07 02 00 04 'Room'")
		tcp.expect("00 06 02 02 'Room'")
		tcp.say("00 0a 02 01 01 04 'ROOM' 08 00")
		expectEvents(t, c, client.Joined{Channel: room}, client.Reconnected{Addr: "spare"})
		clienttest.Send(t, room, client.Text(0, "back"))
		tcp.expect("20 07 00 08 00 'back'")
		if c.ID() != 9 || len(c.Channels()) != 1 {
			t.Errorf("came back as %d, in %v", c.ID(), c.Channels())
		}
	})
}

func TestAChannelThatRefusesIsLeft(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{ReconnectFor: time.Minute})
		tcp.Close()
		clienttest.Expect[client.Disconnected](t, c)
		tcp = s.readmit()
		tcp.expect("00 06 02 02 'Room'")
		tcp.Close() // A loss while rejoining forgets nothing.
		clienttest.Expect[client.Disconnected](t, c)
		tcp = s.readmit()
		tcp.expect("00 06 02 02 'Room'")
		tcp.notice(`{"notice":"refused","request":"join","code":"channel_locked"}`)
		tcp.say("00 09 02 00 04 'Room' 'no'")
		expectEvents(t, c, client.Left{Channel: room, Reason: client.Reason{Code: "channel_locked", Text: "no"}}, client.Reconnected{Addr: "relay"})
	})
}

func TestRejoiningDoesNotGoOnForEver(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{ReconnectFor: time.Minute})
		tcp.Close()
		tcp = s.readmit()
		go func() {
			for request := make([]byte, 8); ; tcp.say("00 09 02 00 04 'Room' 'no'") {
				if _, err := tcp.Read(request); err != nil {
					return
				}
			}
		}()
		if left := clienttest.Await[client.Left](t, c); left.Reason.Text != "no" {
			t.Errorf("left because %+v", left.Reason)
		}
	})
}

func TestReconnectingGivesUp(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{ReconnectFor: 30 * time.Second})
		s.down["relay:6121"] = true
		tcp.Close()
		wantError(t, clienttest.Ended(t, c), "gave up after 30s: connect to relay: relay:6121 is down")
	})
}

func TestCloseEndsReconnecting(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{ReconnectFor: time.Hour})
		tcp.Close()
		(<-s.dials).expect("00")
		if c.Close(); !errors.Is(c.Err(), client.ErrClosed) {
			t.Errorf("ended with %v", c.Err())
		}
	})
}

func TestAnUnwelcomeClientStaysAway(t *testing.T) {
	for _, code := range []string{"evicted", "denied", "address_denied"} {
		t.Run(code, func(t *testing.T) {
			scripted(t, func(t *testing.T, s *script) {
				c, _, tcp := s.seated(client.Options{ReconnectFor: time.Hour})
				tcp.notice(`{"notice":"disconnect","code":"` + code + `"}`)
				tcp.Close()
				clienttest.Refused(t, clienttest.Ended(t, c), code)
			})
		})
	}
}
