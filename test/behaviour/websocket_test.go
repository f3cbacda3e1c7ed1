package behaviour

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

func TestABrowserPlaysBesideNativeClients(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		native, browser := w.raw(), w.webSocket()
		browser.Send(`a0 "Bluewing HTML5 b105"`)
		rooms := seat(native, browser)

		const run = 400 // more than a native Bluewing client would get without a Pong
		native.Write(bytes.Repeat(lacewingtest.Bytes(`20 05 05 %v "hi"`, rooms[0]), run))
		for range run {
			if got, err := browser.Read(); err != nil || !bytes.Equal(got, lacewingtest.Bytes(`20 05 %v %v "hi"`, rooms[1], native.ID)) {
				w.t.Fatalf("got % x, %v", got, err)
			}
		}
		native.Send(`50 01 %v "[1]"`, rooms[0])
		browser.Expect(`20 01 %v %v "[1]"`, rooms[1], native.ID)

		browser.Write(slices.Concat(
			browser.Frame(lacewingtest.Bytes(`00 01 "Web"`)),
			browser.Frame(lacewingtest.Bytes(`21 06 %v fe ff ff ff`, rooms[1])),
		))
		browser.Expect(`00 01 01 03 "Web"`)
		native.Expect(`90 %v %v 00 "Web"`, rooms[0], browser.ID)
		native.Expect(`21 06 %v %v fe ff ff ff`, rooms[0], browser.ID)
	})
}

func TestBlastsCrossBetweenWebSocketAndUDP(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		browser, tcpOnly := w.webSocket(), w.raw()
		native, udp := w.native()
		rooms := seat(browser, tcpOnly, native)
		udp.Await(func() { browser.Send(`2a 07 %v 01 02 03`, rooms[0]) }, `22 07 %v %v 01 02 03`, rooms[2], browser.ID)
		tcpOnly.Expect(`22 07 %v %v 01 02 03`, rooms[1], browser.ID)

		udp.Send(`22 %v 07 %v 04`, native.ID, rooms[2])
		browser.Expect(`2a 07 %v %v 04`, rooms[0], native.ID)

		tooLarge := strings.Repeat("x", 65530) // for a datagram
		browser.Send(`38 00 %v %v "%s"`, rooms[0], native.ID, tooLarge)
		native.Expect(`30 00 %v %v "%s"`, rooms[2], browser.ID, tooLarge)
	})
}

func TestBobbinsOwnClientGetsObjectsOverWebSocket(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		browser, _ := clienttest.Join(t, "ws://"+w.next(), "browser", "Room")
		_, room := w.join("native", "Room")
		clienttest.Send(t, room, client.JSON(1, []byte(`{"a":1}`)))
		if got := clienttest.ExpectText(t, browser, `{"a":1}`); got.Kind != client.KindJSON {
			t.Errorf("got the kind %d", got.Kind)
		}
	})
}

func TestBadWebSocketMessagesGetAReasonAndACloseCode(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		for _, c := range []struct {
			frame ws.Frame
			text  string
			code  int
		}{
			{ws.NewTextFrame([]byte("hello")), "binary frames", 1003},
			{ws.NewBinaryFrame(nil), "is empty", 1002},
			{ws.NewBinaryFrame([]byte{0xf0}), "kind 15", 1002},
			{ws.NewBinaryFrame(make([]byte, 40<<10)), "at most", 1009},
		} {
			browser := w.webSocket()
			browser.Write(ws.MustCompileFrame(ws.MaskFrame(c.frame)))
			if code := expectLastWords(t, browser, "10 00", c.text); code != c.code {
				t.Errorf("%s: the close code is %d, want %d", c.text, code, c.code)
			}
		}
		browser := lacewingtest.DialWebSocket(t, w.next())
		browser.Send(`00 00 "revision 2"`)
		if code := expectLastWords(t, browser, "00 00 00", "version mismatch"); code == 0 {
			t.Error("no close frame followed the denial")
		}
	}, func(c *node.Config) { c.Limits.MaxMessageBytes = 32 << 10 })
}
