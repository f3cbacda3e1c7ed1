package behaviour

import (
	"bytes"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func shortIdleTimeout(c *node.Config) { c.IdleTimeout = 2 * time.Second }

func TestOnlyAClientThatIgnoresPingsIsTimedOut(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		answering, _ := w.join("answering", "Room")
		native, browser := w.raw(), w.webSocket()
		for _, c := range []*lacewingtest.Conn{native, browser} {
			if ping, err := c.Read(); err != nil || !bytes.Equal(ping, []byte{0xb0}) {
				t.Fatalf("got % x, %v; want a Ping", ping, err)
			}
		}
		native.LastWords()
		browser.LastWords()
		w.awaitCount("bobbin_disconnects_total", reason.IdleTimeout, 2)
		must(t, answering.SetName(clienttest.Context(t), "still here"))
	}, shortIdleTimeout)
}

func TestASenderOverItsRateIsSlowedAndNotTimedOut(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		const messages = 200 // three seconds beyond the burst
		listener, _ := w.join("listener", "Room")
		sender, room := w.join("sender", "Room")
		for n := range int32(messages) {
			clienttest.Send(t, room, client.Number(0, n))
		}
		for want := range int32(messages) {
			if got, _ := clienttest.Message(t, listener).Number(); got != want {
				t.Fatalf("got %d, want %d", got, want)
			}
		}
		must(t, sender.SetName(clienttest.Context(t), "still here"))
	}, shortIdleTimeout, func(c *node.Config) { c.Limits.MaxMessageRate = 50 })
}

// readAsBluewing reads the messages, and answers Pings as late as it can. It fails the test
// if the relay sends more between two Pongs than Bluewing can take in one read.
func readAsBluewing(t *testing.T, c *lacewingtest.Conn, messages int, each func(message []byte)) {
	t.Helper()
	for unanswered, pings := 0, 0; messages > 0; {
		message, err := c.Read()
		must(t, err)
		unanswered++
		if unanswered > 202 {
			t.Fatalf("%d messages came without a Pong", unanswered)
		}
		if message[0] != 0xb0 {
			messages--
			each(message)
			continue
		}
		pings++
		if pings == 2 {
			c.Write(lacewingtest.Bytes("90 00 90 00"))
			unanswered, pings = 0, 0
		}
	}
}

func TestAStalledBluewingClientGetsEverything(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		const messages = 5000
		sender := w.raw()
		other := w.raw()
		bluewing := w.raw()
		bluewing.Send(`a0 "Bluewing Linux b105"`)
		rooms := seat(sender, other, bluewing)
		var burst []byte
		for n := range lacewingtest.ID(messages) {
			burst = append(burst, lacewingtest.Bytes(`22 05 00 %v %v`, rooms[0], n)...)
		}
		sender.Write(burst)
		for n := range lacewingtest.ID(messages) {
			if got, err := other.Read(); err != nil || !bytes.Equal(got, lacewingtest.Bytes(`22 00 %v %v %v`, rooms[1], sender.ID, n)) {
				t.Fatalf("a client that needs no window got % x, %v as message %d", got, err, n)
			}
		}
		var next lacewingtest.ID
		readAsBluewing(t, bluewing, messages, func(got []byte) {
			if !bytes.Equal(got, lacewingtest.Bytes(`22 00 %v %v %v`, rooms[2], sender.ID, next)) {
				t.Fatalf("got % x as message %d", got, next)
			}
			next++
		})
	}, withoutRateLimits)
}
