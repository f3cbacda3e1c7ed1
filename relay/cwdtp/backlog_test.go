package cwdtp_test

import (
	"bytes"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A burst has a CWDTP receiver that is not reading yet, and a Lacewing sender on the same node.
type burst struct {
	*nodetest.Cluster
	receiver *client
	sender   *lacewingtest.Conn
	channel  lacewingtest.ID
}

func startBurst(t *testing.T, configure ...func(*node.Config)) *burst {
	t.Parallel()
	c := nodetest.Start(t, 1, append(configure, func(c *node.Config) { c.Limits.MaxByteRate = 0 })...)
	b := &burst{Cluster: c, receiver: connect(t, c, 0, "channel=room&name=Ann")}
	must(t, b.receiver.conn.(*net.TCPConn).SetReadBuffer(256<<10))
	b.receiver.joined()
	b.sender = lacewingtest.Dial(t, c.Addr(0, node.GameListener)).Connect()
	b.channel = b.sender.Join("Bob", "room")
	b.receiver.await("relay::peer-joined")
	return b
}

// swelling returns a payload whose octets each take four characters of JSON.
func swelling(number, size int) []byte { return bytes.Repeat([]byte{byte(100 + number)}, size) }

// send returns once the relay has queued the messages, and then the sender's leave, for the receiver.
func (b *burst) send(count, size int) {
	for i := range count {
		b.sender.Write(b.sender.Frame(append(lacewingtest.Bytes("22 00 %v", b.channel), swelling(i, size)...)))
	}
	b.sender.Send("00 03 %v", b.channel)
	for !bytes.HasPrefix(b.sender.Next(), []byte{0, 3, 1}) {
		continue
	}
}

func (b *burst) expect(count, size int) {
	b.receiver.t.Helper()
	for i := range count {
		b.receiver.expect("0", fmt.Sprintf("[%s]", codec.AppendBinary(nil, codec.ByteArray, swelling(i, size))))
	}
	b.receiver.expectDeparture(reason.Left)
}

func TestBinaryMessagesCountAgainstTheBacklogAtTheirOwnSize(t *testing.T) {
	b := startBurst(t)
	b.send(24, 64<<10)
	b.expect(24, 64<<10)
}

func TestAPingDoesNotDropAClientBehindOneSwollenMessage(t *testing.T) {
	b := startBurst(t, func(c *node.Config) {
		c.Transport.MaxBacklogBytes = 256 << 10
		c.Limits.MaxMessageBytes = 4 << 20
	})
	b.send(1, 1<<20)
	for peer := range b.Nodes[0].Hub().Peers() {
		if session, ok := peer.Session().(interface{ Tick(time.Time) }); ok {
			session.Tick(time.Now().Add(time.Minute))
		}
	}
	b.expect(1, 1<<20)
}

func TestACloseFollowsTheMessagesThatWaitUnencoded(t *testing.T) {
	b := startBurst(t, func(c *node.Config) { c.Transport.MaxBacklogBytes = 256 << 10 })
	b.send(12, 16<<10)
	peer := b.Nodes[0].Hub().PeerByID(uint16(b.receiver.id))
	if peer == nil {
		t.Fatal("the receiver was dropped")
	}
	peer.Disconnect(reason.Kicked.Because("goodbye"))
	b.expect(12, 16<<10)
	b.receiver.expectClose(reason.Kicked, "goodbye")
}

func TestAClientThatDoesNotReadIsStillDropped(t *testing.T) {
	b := startBurst(t, func(c *node.Config) { c.Transport.MaxBacklogBytes = 256 << 10 })
	b.send(24, 64<<10)
	expectCount(t, b.Cluster, "bobbin_disconnects_total", reason.SlowConsumer, 1)
}
