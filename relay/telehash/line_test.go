package telehash_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/telehash/telehashtest"
)

func TestBuiltInChannelsInBothCipherSets(t *testing.T) {
	r := start(t, 1)
	for _, set := range []line.Set{line.Set1a, line.Set3a} {
		c := newRaw(t, r.addr(0), identity.Generate(), 1400000000000, set)
		c.write([]byte{0, 0})
		c.handshake()
		link, path := c.nextID(), c.nextID() // the reference switch sends them the other way round
		own := netip.MustParseAddrPort(c.socket.LocalAddr().String())
		equal(t, c.askOn(path, `"type":"path","paths":[{"type":"ipv4","ip":"127.0.0.1","port":9}]`),
			`"path":{"type":"ipv4","ip":"127.0.0.1","port":%d}`, own.Port())
		equal(t, c.askOn(link, `"seed":true,"see":[],"type":"link"`), `"seed":false`)
		equal(t, c.askOn(link, `"seed":true`), `"seed":false`)
		seek := c.nextID()
		for range 2 {
			equal(t, c.askOn(seek, `"type":"seek","seek":"e4"`), `"see":[],"end":true`)
		}
	}
	if got := r.Metric(drops) + r.Metric(refusals); got != 0 {
		t.Errorf("%v drops and refusals", got)
	}
}

func TestCipherSet1aCanBeSwitchedOff(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Telehash.CipherSets = []string{"3a"} })
	weak := newRaw(t, r.addr(0), identity.Generate(), 1, line.Set1a)
	weak.write(weak.offer.Datagram)
	nodetest.Eventually(t, "the refusal is logged", func() bool { return strings.Contains(r.Log(), "cipher set 1a, which is not in use") })

	strong := r.unopened(0)
	strong.aim(line.NewKeys(telehashtest.ServerIdentity(), line.Set3a), 1)
	equal(t, strong.handshake().ask(`"type":"link"`), `"seed":false`)
}

func TestRepeatedOpenKeepsTheLineAtAnyNode(t *testing.T) {
	r := start(t, 2)
	c := r.unopened(0)
	first := c.askOpen()
	c.accept(first)
	id := c.join("Ann")
	for index := range 2 {
		c.rebind()
		c.to = netip.MustParseAddrPort(r.addr(index))
		if !bytes.Equal(c.askOpen(), first) {
			t.Errorf("node %d answered with another open", index)
		}
	}
	c.send(`{"seq":1,"_":1,"c":%d}`, id)
	c.await(`"ack":1`)
}

func TestOpenAtAllNodesAtOnceMakesOneLine(t *testing.T) {
	r := start(t, 3)
	for range 3 {
		c := r.unopened(0)
		for index := range 3 {
			c.to = netip.MustParseAddrPort(r.addr(index))
			c.write(c.offer.Datagram)
		}
		if first, second := c.askOpen(), c.askOpen(); !bytes.Equal(first, second) {
			t.Fatal("two nodes made a line for one open")
		}
	}
}

func TestLineFollowsItsClientAcrossNodesAndPorts(t *testing.T) {
	r := start(t, 3)
	bob, c := r.join(1, "Bob"), r.raw(0)
	id := c.join("Ann")
	for seq := 1; seq <= 3; seq++ {
		c.rebind()
		c.to = netip.MustParseAddrPort(r.addr(seq))
		c.send(`{"seq":%d,"_":"ping","c":%d}`, seq, id)
		r.receive(bob, `"ping"`, "")
		bob.Send(`"pong"`, nil)
		c.await(`"seq":%d,`, seq+1)
	}
}

func TestLineOutlivesItsEntryNode(t *testing.T) {
	r := start(t, 2)
	bob, client := r.join(0, "Bob"), r.dial(r.addr(0))
	ann := r.seat(client, request{Channel: "room", Name: "Ann"})
	client.MoveTo(r.addr(1))
	ann.Send("1", nil)
	r.receive(bob, "1", "")

	r.Crash(1)
	bob.Send("2", nil)
	r.receive(ann, "2", "")
	client.MoveTo(r.addr(0))
	ann.Send("3", nil)
	r.receive(bob, "3", "")
}

func TestClientOfACrashedNodeGetsANewLineForItsOldOpen(t *testing.T) {
	r := start(t, 2)
	bob, c := r.join(1, "Bob"), r.raw(0)
	c.join("Ann")
	r.notice(bob, "peer_joined")
	r.Crash(0)
	if left := r.notice(bob, "peer_left"); !strings.Contains(left, "node_lost") {
		t.Error(left)
	}
	c.rebind()
	c.to = netip.MustParseAddrPort(r.addr(1))
	c.send(`{"type":"path","c":%d}`, c.nextID())
	r.counted(drops, reason.UnknownLine, 1)
	c.handshake().join("Ann")
}

func TestRestartedClientReplacesItsLineOnlyOnceProven(t *testing.T) {
	r := start(t, 2)
	id, bob := identity.Generate(), r.join(0, "Bob")
	restart := func(index int, at int64) *raw { return newRaw(t, r.addr(index), id, at, line.Set1a, line.Set3a) }
	old := restart(0, 1000).handshake()
	const join = `"type":"_relay","_":{"channel":"room","name":"Ann"}`
	old.ask(join)
	r.notice(bob, "peer_joined")
	for i, index := range []int{0, 1} {
		c := restart(index, int64(2000+i)).handshake()
		equal(t, old.ask(`"type":"link"`), `"seed":false`)
		c.ask(`"type":"link"`)
		if left := r.notice(bob, "peer_left"); !strings.Contains(left, "line_replaced") {
			t.Error(left)
		}
		c.ask(join)
		r.notice(bob, "peer_joined")
		old = c
	}
	replayed := restart(0, 1000)
	replayed.write(replayed.offer.Datagram)
	r.counted(drops, reason.LineReplaced, 1)
	equal(t, old.ask(`"type":"link"`), `"seed":false`)
}

func TestOpensAreNotAmplified(t *testing.T) {
	r := start(t, 1)
	c := newRaw(t, r.addr(0), identity.Generate(), 1, line.Set3a)
	c.write(c.offer.Datagram)
	// Opens are read in order, so this one's refusal comes after the first has been taken in.
	c.write([]byte{0, 1, 0x3a})
	r.counted(refusals, reason.ProtocolError, 1)
	if answer, _ := c.read(300 * time.Millisecond); answer != nil {
		t.Errorf("%d bytes were answered with %d", len(c.offer.Datagram), len(answer))
	}
	if answer := c.askOpen(); len(answer) <= len(c.offer.Datagram) {
		t.Errorf("the test needs an open that is shorter than the answer's %d bytes", len(answer))
	}
}

func TestFloodOfOpensIsLimitedAndSparesLines(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	nodetest.Eventually(t, "opens are limited", func() bool {
		for range 50 {
			c.write([]byte{0, 1, 0x3a})
		}
		equal(t, c.ask(`"type":"link"`), `"seed":false`)
		return r.Metric(drops, "telehash", string(reason.RateLimited)) > 0
	})
}

func TestBadDatagramsAreCountedAndMoveNoLine(t *testing.T) {
	r := start(t, 2)
	bob := r.join(0, "Bob")
	c := r.raw(0)
	stranger := r.unopened(1)
	c.join("Ann")
	good := c.seal(`{"c":1}`)
	edit := func(at int) []byte {
		bad := bytes.Clone(good)
		bad[at] ^= 1
		return bad
	}
	for _, datagram := range [][]byte{
		{1},
		{0xff, 0xff, 1},
		{0, 0, 1},
		packet.Append(nil, []byte(`{"type":"ping","1a":true}`), nil),
		edit(len(good) - 1), good[:18], edit(2), edit(17),
		append(bytes.Clone(c.offer.Datagram), make([]byte, 2000)...),
		append([]byte{0, 1, 0x1a}, make([]byte, 300)...),
	} {
		stranger.write(datagram)
	}
	r.counted(drops, reason.ProtocolError, 4)
	r.counted(drops, reason.BadMAC, 2)
	r.counted(drops, reason.UnknownLine, 2)
	r.counted(drops, reason.MessageTooLarge, 1)
	nodetest.Eventually(t, "the point is refused", func() bool { return strings.Contains(r.Log(), "not on the curve") })
	stranger.offer = c.offer
	stranger.askOpen()

	bob.Send(`"still here"`, nil)
	c.await(`"still here"`)
}

func TestReplayedPacketRepeatsNothingAndMovesNoLine(t *testing.T) {
	r := start(t, 1)
	bob := r.join(0, "Bob")
	for i, set := range []line.Set{line.Set1a, line.Set3a} {
		c, stranger := newRaw(t, r.addr(0), identity.Generate(), 1, set).handshake(), r.unopened(0)
		c.ask(fmt.Sprintf(`"type":"_relay","_":{"channel":"room","name":"%s"}`, set))
		blast := c.seal(fmt.Sprintf(`{"_":"once","c":%d}`, c.lastID))
		c.write(blast)
		r.receive(bob, `"once"`, "")
		stranger.write(blast)
		r.counted(drops, reason.Replayed, i+1)
		bob.Send(`"still here"`, nil)
		c.await(`"still here"`)
		c.send(`{"_":"next","c":%d}`, c.lastID)
		r.receive(bob, `"next"`, "")
	}
}

func TestReplayedHandshakeRevivesNoLine(t *testing.T) {
	r := start(t, 1)
	c := r.raw(0)
	id := c.nextID()
	link := c.seal(fmt.Sprintf(`{"type":"link","c":%d}`, id))
	c.write(link)
	c.send(`{"end":true,"c":%d}`, id)
	c.await(`"seed":false`)
	nodetest.Eventually(t, "the line ends", func() bool { return r.Metric("bobbin_connections") == 0 })

	ended := c.answer.Line
	c.rebind()
	c.handshake()
	if c.answer.Line == ended {
		t.Fatal("the open was answered with the line that has ended")
	}
	copy(link[2:], c.answer.Line[:])
	c.write(link)
	r.counted(drops, reason.BadMAC, 1)
}

func TestUnprovenLineExpires(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.HandshakeTimeout = 100 * time.Millisecond })
	c := r.raw(0)
	r.counted(refusals, reason.HandshakeTimeout, 1)
	c.send(`{"type":"link","c":%d}`, c.nextID())
	r.counted(drops, reason.UnknownLine, 1)
}

func TestSilentLineIsPingedAndThenEnded(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.IdleTimeout = 4 * time.Second })
	c := r.raw(0)
	c.ask(`"type":"_relay","_":{"channel":"room","name":"Ann"}`)
	ping := must(packet.ParseFrame(packet.Append(nil, []byte(c.await(`"type":"path"`)), nil)))
	if ping.Channel%2 == c.lastID%2 {
		t.Errorf("the server used the client's id %d", ping.Channel)
	}
	c.await(`"err":"idle_timeout: `)
	r.counted(disconnects, reason.IdleTimeout, 1)
}

func TestLinesCountAsConnections(t *testing.T) {
	r := start(t, 1, func(c *node.Config) { c.Transport.MaxConnectionsPerIP = 1 })
	first := r.dial(r.addr(0))
	r.seat(first, request{Channel: "room", Name: "Ann"})
	second := r.raw(0)
	if answer := second.ask(`"type":"link"`); !strings.Contains(answer, `"err":"too_many_connections: `) {
		t.Error(answer)
	}
	first.Close()
	r.counted(disconnects, reason.ClientClosed, 1)
	nodetest.Eventually(t, "a connection is free", func() bool { return second.ask(`"type":"link"`) == `"seed":false` })
}

func TestDenyListEndsALine(t *testing.T) {
	denied := nodetest.WriteFile(t, "denied", "")
	r := start(t, 1, func(c *node.Config) { c.Transport.DenyListFile = denied })
	ann := r.join(0, "Ann")
	if err := os.WriteFile(denied, []byte("127.0.0.1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r.closesWith(ann, reason.AddressDenied)
	r.counted(disconnects, reason.AddressDenied, 1)
}
