package client_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

// hello is sent late here, which the client does not mind.
func (s *socket) hello(millis int64) {
	s.notice(fmt.Sprintf(`{"notice":"hello","time":%d}`, millis))
	synctest.Wait()
}

func TestWithoutAHelloTheNewCallsSendNothing(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		ctx, m := t.Context(), client.Text(0, "x")
		errorOf := func(_ any, err error) error { return err }
		for i, err := range []error{
			errorOf(c.JoinWith(ctx, "a", client.JoinOptions{Existing: true})), errorOf(c.Create(ctx, "", client.JoinOptions{})),
			errorOf(c.Match(ctx, "a", client.JoinOptions{})), errorOf(c.ListPage(ctx, client.ListOptions{})), errorOf(c.Now()),
			room.Set(ctx, nil), room.SetMine(ctx, nil), room.Lock(ctx), room.Unlock(ctx), room.MakeMaster(ctx, 0),
			room.SendToPeers(ctx, []uint16{0}, m), room.BlastToPeers([]uint16{0}, m),
		} {
			if !errors.Is(err, client.ErrUnsupported) || errorCode(err) != "unsupported" {
				t.Errorf("call %d gave %v", i, err)
			}
		}
		go c.JoinWith(ctx, "b", client.JoinOptions{Hidden: new(true), Mine: client.Values{}}) //nolint:errcheck // It gets no answer.
		tcp.expect("00 03 02 01 'b'")
	})
}

func TestAWriteOutlivesItsCallersContext(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp := s.seated(client.Options{})
		tcp.hello(1)
		ctx, cancel := context.WithCancel(t.Context())
		written := inBackground(func() (any, error) { return nil, room.Set(ctx, client.Values{"a": 1}) })
		tcp.request(`{"request":"set","id":1,"channel":3,"changes":{"a":1}}`)
		cancel()
		if _, err := written(); !errors.Is(err, context.Canceled) {
			t.Errorf("the write gave %v", err)
		}
		tcp.notice(`{"notice":"properties","channel":3,"by":1,"changes":{"a":1}}`)
		tcp.notice(`{"notice":"answer","id":1,"channel":3}`)
		expectEvents(t, c, client.PropertiesChanged{Channel: room, Changes: client.Properties{"a": []byte("1")}, By: client.Peer{ID: 1, Name: "Bob"}})
	})
}

func TestTheClockUsesTheQuickestAnswerAndNeverRunsBackwards(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp, _ := s.seatedResumable(client.Options{})
		wantNow := func(want int64) {
			t.Helper()
			synctest.Wait()
			if got := must(c.Now()).UnixMilli(); got != want {
				t.Errorf("the time is %d, want %d", got, want)
			}
		}
		answer := func(id int, delay time.Duration, millis int64) {
			t.Helper()
			tcp.request(fmt.Sprintf(`{"id":%d,"request":"time"}`, id))
			time.Sleep(delay * time.Millisecond)
			tcp.notice(fmt.Sprintf(`{"notice":"answer","id":%d,"time":%d}`, id, millis))
		}
		tcp.hello(1000)
		time.Sleep(500 * time.Millisecond)
		check(room.Blast(client.Text(0, "")))
		tcp.expect("28 03 00 03 00") // No time request has come before it.
		wantNow(1500)
		answer(1, 100, 2000)
		answer(2, 20, 3000)
		answer(3, 200, 9000)
		wantNow(3210)

		tcp.Close()
		tcp = s.resume()
		time.Sleep(100 * time.Millisecond)
		before := must(c.Now()).UnixMilli()
		answer(4, 0, before-300)
		time.Sleep(200 * time.Millisecond)
		wantNow(before)
		time.Sleep(200 * time.Millisecond)
		wantNow(before + 100)
	})
}
