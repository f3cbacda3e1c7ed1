package behaviour

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// The steps are those of a conversation captured between Bluewing's clients and its server.
func TestAWholeConversation(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		a, aUDP := w.native()
		a.Send(`a0 "Bluewing Linux b105"`)
		a.Send(`00 01 "Alice"`)
		a.Expect(`00 01 01 05 "Alice"`)
		a.Send(`00 02 02 "Room"`)
		joined := a.ExpectPrefix(`00 02 01 01 04 "Room"`)
		aRoom := lacewingtest.ID(joined[9]) | lacewingtest.ID(joined[10])<<8

		b, bUDP := w.native()
		nodetest.Eventually(t, "the list has the channel", func() bool {
			b.Send(`00 04`)
			return bytes.Equal(b.Next(), lacewingtest.Bytes(`00 04 01 01 00 04 "Room"`))
		})
		bRoom := b.Join("Bob", "room")
		a.Expect(`90 %v %v 00 "Bob"`, aRoom, b.ID)
		b.Send(`00 02 00 "room"`)
		b.ExpectPrefix(`00 02 00 04 "room" "you are already"`)

		a.Send(`20 05 %v "hi"`, aRoom)
		b.Expect(`20 05 %v %v "hi"`, bRoom, a.ID)
		a.Send(`21 06 %v fe ff ff ff`, aRoom)
		b.Expect(`21 06 %v %v fe ff ff ff`, bRoom, a.ID)
		bUDP.Await(func() { aUDP.Send(`22 %v 07 %v 01 02 03`, a.ID, aRoom) }, `22 07 %v %v 01 02 03`, bRoom, a.ID)
		b.Send(`30 08 %v %v "yo"`, bRoom, a.ID)
		a.Expect(`30 08 %v %v "yo"`, aRoom, b.ID)
		aUDP.Await(func() { bUDP.Send(`30 %v 09 %v %v "yo"`, b.ID, bRoom, a.ID) }, `30 09 %v %v "yo"`, aRoom, b.ID)
		a.Send(`10 00 "hey"`)

		b.Send(`00 01 "ALICE"`)
		b.ExpectPrefix(`00 01 00 05 "ALICE"`)
		b.Send(`00 01 "Bobby"`)
		b.Expect(`00 01 01 05 "Bobby"`)
		a.Expect(`90 %v %v 00 "Bobby"`, aRoom, b.ID)
		b.Send(`00 03 %v`, bRoom)
		b.Expect(`00 03 01 %v`, bRoom)
		a.Expect(`90 %v %v`, aRoom, b.ID)
		b.Send(`00 03 %v`, bRoom)
		b.ExpectPrefix(`00 03 00 %v "you are not"`, bRoom)

		b.Send(`00 02 00 "Room"`)
		joined = b.ExpectPrefix(`00 02 01 00 04 "Room"`)
		if roster := joined[11:]; !bytes.Equal(roster, lacewingtest.Bytes(`%v 01 05 "Alice"`, a.ID)) {
			t.Fatalf("the roster is % x", roster)
		}
		a.ExpectPrefix(`90`)
		a.Send(`00 03 %v`, aRoom)
		a.Expect(`00 03 01 %v`, aRoom)
		b.Expect(`00 03 01 %x`, joined[9:11])
	})
}

func TestAClientMaySendEverythingAtOnceOrByteByByte(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		opening := lacewingtest.Bytes(`00  00 0b 00 "revision 3"  00 0b 00 "revision 3"  90 00  00 04 01 "Ann"  00 03 02 01 "x"  00 01 04`)
		for _, step := range []int{len(opening), 1} {
			c := lacewingtest.Dial(t, w.next())
			for at := 0; at < len(opening); at += step {
				c.Write(opening[at : at+step])
			}
			if accepted := c.ExpectPrefix(`00 00 01`); string(accepted[5:]) != "Hello." {
				t.Errorf("the welcome is %q", accepted[5:])
			}
			c.Expect(`c0`)
			c.Expect(`00 01 01 03 "Ann"`)
			c.ExpectPrefix(`00 02 01 01 01 "x"`)
			c.Expect(`00 04 01`)
			c.Socket.Close()
			w.awaitNoChannels()
		}
	}, func(c *node.Config) { c.Lacewing.Welcome = "Hello." })
}

func TestLargeMessagesUseTheFormThatEveryClientReads(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		a, b := w.raw(), w.raw()
		rooms := seat(a, b)
		for size, header := range map[int]string{253: "fd", 254: "fe fe 00", 32767: "fe ff 7f", 32768: "ff 00 80 00 00", 1 << 20: "ff 00 00 10 00"} {
			payload := strings.Repeat("x", size-5)
			a.Send(`22 00 %v "%s"`, rooms[0], payload)
			want := lacewingtest.Bytes(`22 %s 00 %v %v "%s"`, header, rooms[1], a.ID, payload)
			got := make([]byte, len(want))
			if _, err := io.ReadFull(b.Reader, got); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("a body of %d bytes begins % x, %v", size, got[:12], err)
			}
		}
	})
}

func TestVariantsSubchannelsAndObjectsPassUnaltered(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		a := w.raw()
		b := w.raw()
		bluewing := w.raw()
		bluewing.Send(`a0 "Bluewing Windows Unicode b105"`)
		rooms := seat(a, b, bluewing)
		for variant := range 8 {
			a.Send(`2%d ff %v ff fe fd fc`, variant, rooms[0])
			b.Expect(`2%d ff %v %v ff fe fd fc`, variant, rooms[1], a.ID)
			bluewing.Expect(`2%d ff %v %v ff fe fd fc`, variant, rooms[2], a.ID)
		}
		a.Send(`53 01 %v "[1, 2]"`, rooms[0])
		b.Expect(`63 01 %v %v "[1, 2]"`, rooms[1], a.ID)
		bluewing.Expect(`20 01 %v %v "[1, 2]"`, rooms[2], a.ID)
		a.Send(`60 02 %v %v "null"`, rooms[0], b.ID)
		b.Expect(`70 02 %v %v "null"`, rooms[1], a.ID)
	})
}

func TestNothingIsEchoedAndStaleAddressesAreDroppedQuietly(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		a, b := w.raw(), w.raw()
		rooms := seat(a, b)
		a.Send(`30 00 %v %v "to myself"`, rooms[0], a.ID)
		a.Send(`30 00 %v ff ff "to nobody"`, rooms[0])
		a.Send(`20 00 %v "nowhere"`, rooms[0]+1)
		a.Send(`20 00 %v "first"`, rooms[0])
		b.Expect(`20 00 %v %v "first"`, rooms[1], a.ID)
		b.Send(`20 00 %v "second"`, rooms[1])
		a.Expect(`20 00 %v %v "second"`, rooms[0], b.ID)
		if peers, channels := w.drops("unknown_peer"), w.drops("unknown_channel"); peers != 2 || channels != 1 {
			t.Errorf("counted %d unknown peers and %d unknown channels", peers, channels)
		}
	})
}

func TestAChannelListIsNeverDenied(t *testing.T) {
	onOneAndThree(t, func(_ *testing.T, w *testCluster) {
		c := w.raw()
		c.Join("Ann", "Room")
		const overTheRate = 60
		c.Write(bytes.Repeat(lacewingtest.Bytes("00 01 04"), overTheRate))
		for range overTheRate {
			c.Expect(`00 04 01`)
		}
	}, func(c *node.Config) { c.ChannelList = false })
}
