package telehash_test

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
)

func shortDrain(c *node.Config) {
	c.DrainTimeout = time.Millisecond
	c.HandshakeTimeout = nodetest.Patience // a test uses its new line only after the drain has ended
}

// drainWhile calls step until the first node has drained.
func (r *rig) drainWhile(step func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		r.Nodes[0].Drain(r.ctx)
	}()
	defer func() { <-done }()
	for {
		step()
		select {
		case <-done:
			return
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func TestDrainingNodeSaysWhyAndHandsTheLineOver(t *testing.T) {
	r := start(t, 2, shortDrain)
	c := r.raw(0)
	c.join("Ann")
	r.Drain(0)
	c.await(`"err":"draining: `)
	c.accept(c.awaitOpen())
	c.to = netip.MustParseAddrPort(r.addr(1))
	c.join("Ann")
	r.counted(disconnects, reason.Draining, 1)
}

func TestHandedOverLineIsNewerWhateverTheClocksSay(t *testing.T) {
	r := start(t, 2, shortDrain)
	c, first := r.unopened(0), r.Nodes[0].Cluster()
	ahead := time.Now().Add(time.Hour).UnixMilli()
	adoption := must(json.Marshal(map[string]any{"open": c.offer.Datagram, "at": ahead}))
	c.accept(must(first.Call(r.ctx, first.ID(), "telehash.adopt", adoption)))
	c.join("Ann")
	before := c.answer.At
	r.Drain(0)
	c.accept(c.awaitOpen())
	if before <= ahead || c.answer.At <= before {
		t.Errorf("the lines after one of %d are dated %d and %d", ahead, before, c.answer.At)
	}
}

func TestALineThatHasJoinedNothingIsHandedOverToo(t *testing.T) {
	r := start(t, 2, shortDrain)
	c := r.raw(0)
	c.ask(`"type":"link"`)
	r.Drain(0)
	c.accept(c.awaitOpen())
	c.to = netip.MustParseAddrPort(r.addr(1))
	c.join("Ann")
}

func TestAStoppingNodeGivesAnotherNodesClientNoSecondLine(t *testing.T) {
	r := start(t, 2, shortDrain)
	c := r.unopened(1)
	first := c.askOpen()
	c.accept(first)
	c.join("Ann")
	c.to = netip.MustParseAddrPort(r.addr(0))
	r.drainWhile(func() {
		c.write(c.offer.Datagram)
		if answer, _ := c.read(10 * time.Millisecond); line.IsOpen(answer) && !bytes.Equal(answer, first) {
			t.Fatal("a repeated open was answered with a new line, which resets the client's channels")
		}
	})
}

func TestALineLosesNothingWhenItsEntryNodeDrains(t *testing.T) {
	r := start(t, 2, shortDrain)
	bob, client := r.join(1, "Bob"), r.dial(r.addr(1))
	ann := r.seat(client, request{Channel: "room", Name: "Ann"})
	client.MoveTo(r.addr(0))
	sent := 0
	r.drainWhile(func() {
		ann.Send(strconv.Itoa(sent), nil)
		bob.Send(strconv.Itoa(sent), nil)
		sent++
	})
	client.MoveTo(r.addr(1))
	for i := range sent {
		r.receive(ann, strconv.Itoa(i), "")
		r.receive(bob, strconv.Itoa(i), "")
	}
}
