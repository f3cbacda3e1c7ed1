package lacewing

import (
	"bytes"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestAPausedClientsPongsCountAtOnceAndOnlyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, relay.Limits{MaxByteRate: 1000})
		sender, bluewing := r.join("sender", nil), r.join("bluewing", nil)
		bluewing.Send(frame(`a0 "Bluewing Linux b105"`))
		expect := func(when string, messages int) {
			t.Helper()
			synctest.Wait()
			if got := bytes.Count(bluewing.Take(), []byte{0x22, 5, 0}); got != messages {
				t.Fatalf("%s, %d messages came, want %d", when, got, messages)
			}
		}
		sender.Send(bytes.Repeat(frame(`22 00 %v`, sender.room), 700))
		expect("at first", 200)

		overRate, waiting := frame(`22 00 %v "%02000d"`, bluewing.room, 0), frame(`20 00 %v "waiting"`, bluewing.room)
		bluewing.Send(slices.Concat(overRate, frame(`22 01 %v`, bluewing.room), frame("70"), waiting, frame("90")))
		expect("for a Pong behind a message that waits", 100)
		bluewing.Send(frame("90"))
		bluewing.Tick(time.Now())
		expect("for a Pong during the pause", 100)
		if !bluewing.State().Paused || bytes.Contains(sender.Take(), []byte("waiting")) {
			t.Fatal("the client was not held to its rate")
		}

		for range 2 * time.Second / cluster.TickInterval {
			r.hub.Tick()
			synctest.Wait()
		}
		if !bytes.Contains(sender.Take(), []byte("waiting")) {
			t.Fatal("the pause did not end")
		}
		expect("when the same Pongs had their turn", 0)
		bluewing.Send(frame("90"))
		expect("for a Pong after the pause", 100)
	})
}

func TestWhatWaitsForAPongIsChargedAndBounded(t *testing.T) {
	r := newRig(t, relay.Limits{})
	sender, bluewing := r.join("sender", nil), r.join("bluewing", nil)
	bluewing.Send(frame(`a0 "Bluewing Android b105"`))
	send := func(count int) {
		sender.Send(bytes.Repeat(frame(`22 00 %v`, sender.room), count))
		bluewing.Take()
	}
	send(350)
	if got := bluewing.State().Charged; got != 150*7 {
		t.Errorf("%d bytes are charged for 150 messages", got)
	}
	bluewing.Send(frame("90"))
	if got := bluewing.State().Charged; got != 50*7 {
		t.Errorf("%d bytes are charged after a Pong", got)
	}
	send(600)
	send(1)
	<-bluewing.Done()
	if got := bluewing.State(); got.Why.Code != reason.SlowConsumer || got.Charged != 0 {
		t.Errorf("the connection ended as %+v", got)
	}
}
