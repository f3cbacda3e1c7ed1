package cwdtp_test

import (
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/cwdtp/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

var goodbye = codec.Message{Event: codec.Close, Meta: codec.Meta{Error: new(false), Reason: new("bye")}, Data: []byte("[[]]")}

func (c *client) expectDeparture(code reason.Code) {
	c.t.Helper()
	if data := c.await("relay::peer-left").Data; !strings.Contains(string(data), `"code":"`+string(code)+`"`) {
		c.t.Fatalf("a peer left with %s, want %s", data, code)
	}
}

func TestTheClientCloses(t *testing.T) {
	c := start(t)
	ann, bob := pair(t, c)
	bob.emit("last", "[]")
	bob.send(goodbye)
	bob.emit("too late", "[]")
	bob.expect(codec.CloseAck, "[]")
	ann.expect("last", "[]")
	ann.expectDeparture(reason.ClientClosed)
	bob.writeFrame(ws.NewCloseFrame([]byte("\x03\xe8bye")))
	bob.expectCloseCode(1000)
	expectCount(t, c, "bobbin_disconnects_total", reason.ClientClosed, 1)

	early := dial(t, c, 1, codec.Subprotocol, "")
	early.send(goodbye)
	early.expect(codec.CloseAck, "[]")
}

func TestHalfACloseHandshakeTimesOut(t *testing.T) {
	c := start(t)
	ann, bob := pair(t, c)
	c.Nodes[1].Hub().PeerByID(uint16(bob.id)).Disconnect(reason.Evicted.Because("by the test"))
	bob.expectClose(reason.Evicted, "by the test")
	bob.emit("ignored", "[]")
	ann.expectDeparture(reason.Evicted)
	ann.send(goodbye)
	ann.expect(codec.CloseAck, "[]")
	bob.expectCloseCode(4003)
	ann.expectCloseCode(1000)
}

func TestBothSidesCloseAtOnce(t *testing.T) {
	c := start(t)
	_, bob := pair(t, c)
	c.Nodes[1].Hub().PeerByID(uint16(bob.id)).Disconnect(reason.Evicted.Because("by the test"))
	bob.send(goodbye)
	bob.expectClose(reason.Evicted, "")
	bob.expect(codec.CloseAck, "[]")
	bob.expectCloseCode(1008)
}

func TestADrainSaysGoodbyeAndLosesNoEvent(t *testing.T) {
	c := start(t, func(c *node.Config) { c.DrainTimeout = time.Millisecond })
	ann, bob := pair(t, c)
	// Bob is told of his join just before his session takes its opening for done. A drain ends one that is still opening at once.
	bob.emit("seated", "[]")
	ann.expect("seated", "[]")
	drained := make(chan struct{})
	go func() { c.Drain(1); close(drained) }()
	bob.expectClose(reason.Draining, "connect again")
	bob.emit("on its way", "[]")
	bob.emit(codec.CloseAck, "[[]]")
	bob.expectCloseCode(1001)
	ann.expect("on its way", "[]")
	ann.expectDeparture(reason.Draining)
	<-drained
}

func TestClientsOfACrashedNodeAreAnnounced(t *testing.T) {
	c := start(t)
	ann, _ := pair(t, c)
	c.Crash(1)
	ann.expectDeparture(reason.NodeLost)
}

func TestPingAndPong(t *testing.T) {
	c := start(t, func(c *node.Config) { c.IdleTimeout = 2 * time.Second })
	cl := connect(t, c, 1, "")
	for range 4 { // longer than the time-out
		cl.expect(codec.Ping, "[]")
		cl.emit(codec.Pong, "[[]]")
	}
	cl.expectCloseCode(4004)
	expectCount(t, c, "bobbin_disconnects_total", reason.IdleTimeout, 1)
}
