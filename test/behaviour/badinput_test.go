package behaviour

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

func expectLastWords(t *testing.T, c *lacewingtest.Conn, prefix, text string) (closeCode int) {
	t.Helper()
	last, closeCode := c.LastWords()
	if !bytes.HasPrefix(last, lacewingtest.Bytes("%s", prefix)) || !bytes.Contains(last, []byte(text)) {
		t.Errorf("the last message is %.200q, want %s with %q", last, prefix, text)
	}
	return closeCode
}

func TestABadHandshakeIsDeniedWithItsReason(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		for opening, text := range map[string]string{
			`00 00 0b 00 "revision 2"`: `version mismatch: the client speaks "revision 2" and this server "revision 3" [wrong_version]`,
			`00 00 04 01 "Ann"`:        "the first request must be Connect [protocol_error]",
			`00 20 03 00 01 00`:        "the first request must be Connect",
			`01 00 0b 00 "revision 3"`: "opens with the byte 0",
			`00 00 ff ff ff ff ff`:     "[message_too_large]",
		} {
			c := lacewingtest.Dial(t, w.next())
			c.Write(lacewingtest.Bytes("%s", opening))
			expectLastWords(t, c, "00 00 00", text)
		}
		w.awaitCount("bobbin_refusals_total", reason.WrongVersion, 1)
		w.awaitCount("bobbin_refusals_total", reason.ProtocolError, 3)
	})
}

func TestASilentHandshakeTimesOut(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		mute, halting := lacewingtest.Dial(t, w.next()), lacewingtest.Dial(t, w.next())
		halting.Write(lacewingtest.Bytes(`00 00 0b 00 "rev"`))
		expectLastWords(t, halting, "00 00 00", "[handshake_timeout]")
		mute.LastWords() // it has not said which protocol it would understand
		w.awaitCount("bobbin_refusals_total", reason.HandshakeTimeout, 2)
	}, func(c *node.Config) { c.HandshakeTimeout = time.Second })
}

func TestABadFrameClosesThatConnectionAlone(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		bystander, _ := w.join("bystander", "Room")
		for frame, text := range map[string]string{
			`20 ff ff ff ff 7f`: "a message of 2147483647 bytes is over the limit",
			`f0 00`:             "there is no message of kind 15",
			`00 01 09`:          "there is no request of type 9",
			`30 02 00 00`:       "needs at least 5",
		} {
			c := w.raw()
			room := c.Join("culprit", "Room")
			c.Write(lacewingtest.Bytes(`20 07 00 %v "good" %s 20 07 00 %v "late"`, room, frame, room))
			expectLastWords(t, c, "10 00", text)
			clienttest.Expect[client.PeerJoined](t, bystander)
			clienttest.ExpectText(t, bystander, "good")
			clienttest.Expect[client.PeerLeft](t, bystander)
		}
		w.awaitCount("bobbin_disconnects_total", reason.MessageTooLarge, 1)
		w.awaitCount("bobbin_disconnects_total", reason.ProtocolError, 3)
	})
}

func TestAMessageThatNobodyCouldTakeIsDroppedAlone(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		a, b := w.raw(), w.raw()
		a.Send(`a0 "Bobbin test"`)
		rooms := seat(a, b)
		for message, code := range map[string]reason.Code{
			`21 00 %v 01 02 03`: reason.InvalidMessage,
			`2a 00 %v 01`:       reason.InvalidMessage,
			`50 00 %v "{"`:      reason.InvalidMessage,
			`50 00 %v 22 ff 22`: reason.InvalidMessage,

			`20 00 %v "` + strings.Repeat("x", 101) + `"`: reason.MessageTooLarge,
		} {
			a.Send(message, rooms[0])
			if n := expectNotice(t, a, "refused", code); n.Request != "send" || n.Channel != rooms[0] {
				t.Errorf("got %+v", n)
			}
			a.Send(`20 00 %v "good"`, rooms[0])
			b.Expect(`20 00 %v %v "good"`, rooms[1], a.ID)
		}
		if got := w.drops(reason.InvalidMessage); got != 4 {
			t.Errorf("counted %d invalid messages", got)
		}
	}, func(c *node.Config) { c.Limits.MaxMessageBytes = 100 })
}

func TestAClientThatStopsReadingIsDroppedAndSlowsNobody(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		_, room := w.join("sender", "Room")
		reader, readersRoom := w.join("reader", "Room")
		w.raw().Join("deaf", "Room")
		bluewing := w.raw()
		bluewing.Send(`a0 "Bluewing Linux b105"`)
		bluewing.Join("deaf Bluewing", "Room")
		w.poller().Join("deaf poller", "Room")

		large := client.JSON(0, []byte(`"`+strings.Repeat("x", 64<<10)+`"`))
		clienttest.AwaitThat(t, reader, func(e client.PeerJoined) bool { return e.Peer.Name == "deaf poller" })
		for sent := 0; len(readersRoom.Peers()) > 1; sent++ {
			if sent > 2000 {
				t.Fatalf("%v are still members after %d messages", readersRoom.Peers(), sent)
			}
			clienttest.Send(t, room, large)
			clienttest.Message(t, reader)
		}
		w.awaitCount("bobbin_disconnects_total", reason.SlowConsumer, 3)
	}, withoutRateLimits, func(c *node.Config) { c.Transport.MaxBacklogBytes = 256 << 10 })
}
