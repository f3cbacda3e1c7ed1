package client_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

var alice = client.Peer{ID: 0, Name: "Alice", Master: true}

func TestSending(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		if c.ID() != 1 || c.Welcome() != "hi" || room.Name() != "Room" || room.IsMaster() || !slices.Equal(room.Peers(), []client.Peer{alice}) {
			t.Errorf("client %d, greeted with %q, is in %q with %v", c.ID(), c.Welcome(), room.Name(), room.Peers())
		}
		reused := []byte{1}
		err := errors.Join(
			room.Send(t.Context(), client.Text(5, "hi")), room.Send(t.Context(), client.Number(6, -2)),
			room.SendTo(t.Context(), 0, client.JSON(8, []byte("{}"))), room.Blast(client.Binary(7, reused)),
			room.Kick(t.Context(), 0), c.SendToServer(t.Context(), client.Text(0, "hey")))
		reused[0] = 2
		if err != nil {
			t.Fatal(err)
		}
		go c.Close() // What was queued still goes.
		tcp.expect("20 05 05 03 00 'hi'  21 07 06 03 00 fe ff ff ff  60 07 08 03 00 00 00 '{}'")
		tcp.expect("22 04 07 03 00 01  80 05 03 00 00 00 00  10 04 00 'hey'")
		if err := clienttest.Ended(t, c); !errors.Is(err, client.ErrClosed) || !errors.Is(room.Blast(client.Text(0, "")), client.ErrClosed) {
			t.Errorf("ended with %v", err)
		}
	})
}

func TestBadMessagesAreNotSent(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		_, room, tcp := s.seated(client.Options{MaxMessageBytes: 70000})
		wantError(t, room.Send(t.Context(), client.Message{Kind: 8}), "no message kind 8")
		wantError(t, room.Send(t.Context(), client.Message{Kind: client.KindNumber}), "4 bytes, not 0")
		wantError(t, room.Send(t.Context(), client.JSON(0, []byte("{"))), "not valid JSON")
		wantError(t, room.Send(t.Context(), client.Binary(0, make([]byte, 70001))), "over the limit of 70000")
		wantError(t, room.Blast(client.Binary(0, make([]byte, 65476))), "over the limit of 65475")
		clienttest.Send(t, room, client.Text(0, ""))
		tcp.expect("20 03 00 03 00")
	})
}

func TestEventsAgreeWithTheRoster(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		tcp.say("20 06 00 03 00 02 00 'x'  20 06 00 09 00 00 00 'x'  90 04 03 00 02 00  90 08 03 00 01 00 00 'Bob'  f0 00") // None applies.
		tcp.say("90 07 03 00 02 00 00 'Cy'  30 07 08 03 00 02 00 'yo'  90 07 03 00 02 00 00 'Di'  90 04 03 00 00 00  40 05 01 03 00 'hi'")
		tcp.say("90 07 03 00 02 00 01 'Di'")
		tcp.notice(`{"notice":"master","channel":3,"peer":2}`)
		tcp.notice(`{"notice":"master","channel":3,"peer":1}`)
		tcp.notice(`{"notice":"master","channel":3}`)
		tcp.notice(`{"notice":"refused","request":"send","channel":3,"code":"message_too_large"}`)
		tcp.notice(`{"notice":"novel"}`)
		tcp.notice(`{"notice":"left","channel":3,"code":"kicked","text":"out"}`)
		tcp.say("00 04 03 01 03 00")
		cy := client.Peer{ID: 2, Name: "Cy"}
		expectEvents(t, c,
			client.PeerJoined{Channel: room, Peer: cy},
			client.Received{Message: client.Text(8, "yo"), Channel: room, From: cy, Private: true},
			client.PeerRenamed{Channel: room, Peer: client.Peer{ID: 2, Name: "Di"}, OldName: "Cy"},
			client.PeerLeft{Channel: room, Peer: alice},
			client.Received{Message: client.Text(1, "hi"), Channel: room, FromServer: true},
			client.MasterChanged{Channel: room, Master: client.Peer{ID: 2, Name: "Di", Master: true}},
			client.MasterChanged{Channel: room, Master: client.Peer{ID: 1, Name: "Bob", Master: true}},
			client.MasterChanged{Channel: room},
			client.Refused{Request: "send", Channel: room, Reason: client.Reason{Code: "message_too_large"}},
			client.Received{Message: client.Text(255, `{"notice":"novel"}`), FromServer: true},
			client.Left{Channel: room, Reason: client.Reason{Code: "kicked", Text: "out"}})
		if err := room.Blast(client.Text(0, "")); !errors.Is(err, client.ErrLeft) || len(c.Channels()) > 0 {
			t.Errorf("after leaving: %v, %v", err, c.Channels())
		}
	})
}

func TestALateAnswerIsNotTheNextRequests(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp := s.seated(client.Options{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := c.Join(ctx, "a"); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("an unanswered join: %v", err)
		}
		second := inBackground(func() (*client.Channel, error) { return c.Join(t.Context(), "b") })
		tcp.expect("00 03 02 00 'a'")
		tcp.say("00 07 02 01 01 01 'a' 04 00")
		tcp.expect("00 03 02 00 'b'")
		tcp.notice(`{"notice":"refused","request":"join","code":"channel_full","text":"full"}`)
		tcp.say("00 08 02 00 01 'b' 'full'")
		_, err := second()
		clienttest.Refused(t, err, "channel_full")
		wantError(t, err, `join "b": full`)
		if late := clienttest.Expect[client.Joined](t, c); late.Channel.Name() != "a" {
			t.Errorf("joined %q", late.Channel.Name())
		}
	})
}

func TestAFullOutboxHoldsBackSendsButNotEvents(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		queued := 0
		for queued < 1000 && room.Send(ctx, client.Binary(0, make([]byte, 8000))) == nil {
			queued++
		}
		if err := room.Blast(client.Text(0, "")); queued > 260 || err != nil {
			t.Errorf("%d messages were queued, and a blast gave %v", queued, err)
		}
		tcp.say("b0 00  10 03 00 'hi'")
		clienttest.ExpectText(t, c, "hi")
	})
}

func TestUDP(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		dialed := s.start(client.Options{Name: "Bob", UDPAddr: "other:7", EventQueue: 1})
		tcp := <-s.dials
		tcp.expect(plainOffer)
		tcp.admit("01 00")
		udp := <-s.dials
		udp.expect("70 01 00")
		udp.expect("70 01 00") // The first was lost.
		udp.say("a0 ff ff")
		tcp.name("Bob")
		c := must(dialed())
		room := s.enterRoom(c, tcp)
		if tcp.addr != "tcp relay:6121" || udp.addr != "udp other:7" {
			t.Errorf("dialed %s and %s", tcp.addr, udp.addr)
		}

		go func() { _ = room.BlastTo(0, client.Text(9, "yo")) }()
		udp.expect("30 01 00 09 03 00 00 00 'yo'")
		for _, datagram := range []string{"22 07", "00 03 01 03 00", "22 07 03 00 00 00 01", "22 07 03 00 00 00 02", "b0 ff ff"} {
			udp.say(datagram)
		}
		udp.expect("90 01 00")
		// The queue had room for one blast. Reliable messages wait instead.
		tcp.say("10 02 00 'a'  10 02 00 'b'")
		synctest.Wait()
		expectEvents(t, c,
			client.Received{Message: client.Binary(7, []byte{1}), Channel: room, From: alice, Blast: true},
			client.Received{Message: client.Text(0, "a"), FromServer: true},
			client.Received{Message: client.Text(0, "b"), FromServer: true})
		udp.expect("90 01 00") // The client's own keep-alive.
	})
}

func TestDialSaysWhyItFailed(t *testing.T) {
	for want, relay := range map[string]func(*socket){
		"connect to relay: version mismatch": func(tcp *socket) { tcp.say("00 12 00 00 'version mismatch'") },
		"deadline exceeded":                  func(*socket) {},
		"a message of kind 0 ends early":     func(tcp *socket) { tcp.say("00 03 00 01 00") },
		"4294967295 bytes is over the limit": func(tcp *socket) { tcp.say("00 ff ff ff ff ff") },
		"relay: context deadline":            func(tcp *socket) { tcp.say("10 01 00  10 01 00  10 01 00") },
	} {
		t.Run(want, func(t *testing.T) {
			scripted(t, func(t *testing.T, s *script) {
				dialed := s.start(client.Options{EventQueue: 1})
				tcp := <-s.dials
				tcp.expect(plainOffer + "00 0b 00 'revision 3'")
				relay(tcp)
				_, err := dialed()
				wantError(t, err, want)
			})
		})
	}
}

func TestDialSaysThatTheRelayHungUpEvenWithoutTheOffer(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		dialed := s.start(client.Options{})
		for _, opening := range []string{plainOffer, "00"} {
			tcp := <-s.dials
			tcp.expect(opening + "00 0b 00 'revision 3'")
			tcp.Close()
		}
		_, err := dialed()
		wantError(t, err, "it closed the connection")
	})
}

func TestDialRefusesBadOptions(t *testing.T) {
	_, err := client.Dial(t.Context(), "127.0.0.1:1", client.Options{EventQueue: -1})
	wantError(t, err, "cannot be negative")
	_, err = client.Dial(t.Context(), "127.0.0.1:1", client.Options{Fallbacks: []string{"ftp://x"}})
	wantError(t, err, "the scheme is ftp")
	_, err = client.Dial(t.Context(), "127.0.0.1:1", client.Options{Token: "t", TokenFunc: func(context.Context) (string, error) { return "t", nil }})
	wantError(t, err, "not both")
}
