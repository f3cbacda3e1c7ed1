package client_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// readmit takes Bob's next connection as far as his name.
func (s *script) readmit() *socket {
	tcp := <-s.dials
	tcp.expect(plainOffer)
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
		tcp.expect(plainOffer + "10 05 ff 'good'")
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
		(<-s.dials).expect(plainOffer)
		c.Close()
		if !errors.Is(c.Err(), client.ErrClosed) {
			t.Errorf("ended with %v", c.Err())
		}
	})
}

func TestGivingUpNamesTheLastRefusal(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{ReconnectFor: 5 * time.Second})
		tcp.Close()
		(<-s.dials).say("00 14 00 00 'full [server_full]'") // The next attempt gets no answer in time.
		clienttest.Refused(t, clienttest.Ended(t, c), "server_full")
	})
}

func TestLeavingInAnOutageDoesNotWaitForTheEventQueue(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{ReconnectFor: time.Minute, EventQueue: 1})
		tcp.Close()
		synctest.Wait() // Disconnected fills the queue.
		check(room.Leave(t.Context()))
		clienttest.Expect[client.Disconnected](t, c)
		expectEvents(t, c, client.Left{Channel: room})
	})
}
