package client_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

const probeAnswer = `{"notice":"address"}`

func TestASilentRelayIsProbedAndThenLeft(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{ReconnectFor: time.Minute})
		for range 20 { // It never pings, for far longer than the timeout.
			tcp.notice(probeAnswer)
			tcp.expect(probe)
		}
		expectEvents(t, c)
		err := clienttest.Expect[client.Disconnected](t, c).Err
		wantError(t, err, "silent for 30s")
		if !errors.Is(err, client.ErrSilent) || !errors.Is(err, client.ErrDisconnected) {
			t.Errorf("%v is not both ErrSilent and ErrDisconnected", err)
		}
		s.readmit().expect("00 06 02 02 'Room'")
	})
}

func TestASilentRelayFreesABlockedSender(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		_, room, tcp := s.seated(client.Options{})
		tcp.notice(probeAnswer)
		var err error
		for err == nil {
			err = room.Send(clienttest.Context(t), client.Binary(0, make([]byte, 8000)))
		}
		wantError(t, err, "silent for 30s")
	})
}

func TestAnotherKindOfRelayMayStaySilent(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		time.Sleep(time.Hour)
		for range 150 {
			clienttest.Send(t, room, client.Text(0, ""))
		}
		tcp.expect(strings.Repeat("20 03 00 03 00", 150)) // And no second probe.
		expectEvents(t, c)
	})
}

func TestAGameThatReadsNoEventsDoesNotBlameTheRelay(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{EventQueue: 1})
		tcp.notice(probeAnswer)
		tcp.say("10 02 00 'a'  10 02 00 'b'")
		time.Sleep(time.Hour)
		clienttest.ExpectText(t, c, "a")
		clienttest.ExpectText(t, c, "b")
		tcp.expect(probe)
	})
}

func TestASlowedSenderKeepsHearingFromTheRelay(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		tcp.notice(probeAnswer)
		synctest.Wait()
		const sentBefore, message = 6, "20 03 00 03 00" // Offer, Connect, implementation, probe, name and join.
		for range 200 - sentBefore {
			clienttest.Send(t, room, client.Text(0, ""))
		}
		clienttest.Send(t, room, client.Binary(0, make([]byte, 256<<10)))
		tcp.expect(strings.Repeat(message, 100-sentBefore) + probe + strings.Repeat(message, 100) + probe)
		tcp.expect("22 ff 03 00 04 00  00 03 00" + strings.Repeat("00", 256<<10) + probe)
		for range 4 {
			tcp.notice(probeAnswer)
		}
		// The fourth can only answer a question of the game's own.
		expectEvents(t, c, client.Received{Message: client.Text(255, probeAnswer), FromServer: true})
	})
}

func TestBobbinAnswersProbesAndTheGamesOwnQuestion(t *testing.T) {
	t.Parallel()
	c, room := clienttest.Join(t, nodetest.Start(t, 1).Addr(0, node.GameListener), "Ann", "room")
	for range 300 {
		clienttest.Send(t, room, client.Text(0, ""))
	}
	check(c.SendToServer(t.Context(), client.Binary(255, nil)))
	check(room.Leave(clienttest.Context(t)))
	if answer := clienttest.Expect[client.Received](t, c); !strings.Contains(answer.Text(), `"node":"node-1"`) {
		t.Errorf("got the answer %s", answer.Text())
	}
	clienttest.Expect[client.Left](t, c)
}
