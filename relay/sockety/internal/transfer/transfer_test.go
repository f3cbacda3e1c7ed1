package transfer_test

import (
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/transfer"
)

func TestContentCrossesOnceForAllOfANodesReceivers(t *testing.T) {
	run(t, func(w *world) {
		content := strings.Repeat("x", 50*chunkBytes)
		w.write(content)
		w.end()
		clients := []*client{{}, {}, {}}
		w.seat(clients...)
		w.expectOutcome("")
		for _, c := range clients {
			w.expect(c, content+"[end]")
		}
		if carried := w.carried.Load(); carried > int64(len(content))*11/10 {
			w.t.Errorf("%d bytes crossed for %d", carried, len(content))
		}
	})
}

func TestStreamPiecesAreMergedAndTheirEndComesApart(t *testing.T) {
	run(t, func(w *world) {
		w.write("one")
		w.write("two")
		w.end()
		c := new(client)
		w.seat(c)
		pass(25 * time.Millisecond)
		w.expect(c, "onetwo")
		w.expectOutcome("")
		w.expect(c, "onetwo[end]")
		if c.packets != 1 {
			w.t.Errorf("the content came in %d packets", c.packets)
		}
	})
}

func TestTheSlowestReceiverPacesTheSender(t *testing.T) {
	run(t, func(w *world) {
		slow := &client{slow: true}
		w.seat(new(client), slow)
		written := 0
		for ; !w.sender.Full() && written < 2<<20; written += chunkBytes {
			w.write(strings.Repeat("x", chunkBytes))
			pass(0)
		}
		if !w.sender.Full() || w.resumptions.Load() != 0 {
			w.t.Fatalf("the sender is not held back after %d bytes", written)
		}
		for range 10 { // slow, but never stalled
			pass(stall - time.Second)
			slow.writable <- struct{}{}
		}
		pass(0)
		if w.sender.Full() || w.resumptions.Load() != 1 {
			w.t.Errorf("the sender holds %d bytes, and was resumed %d times", w.sender.Held(), w.resumptions.Load())
		}
		close(slow.writable)
		w.end()
		w.expectOutcome("")
		w.expect(slow, strings.Repeat("x", written)+"[end]")
	})
}

func TestAStalledReceiverIsCutOffAlone(t *testing.T) {
	run(t, func(w *world) {
		stalled, other := &client{slow: true}, new(client)
		w.seat(stalled, other)
		w.write("a")
		pass(stall - time.Second)
		w.expect(stalled, "")
		w.write("b")
		w.end()
		w.expectOutcome("")
		w.expect(stalled, "[slow_consumer][end][closed]")
		w.expect(other, "ab[end]")
	})
}

func TestAReceiverThatWorksThroughItsBacklogIsNotStalled(t *testing.T) {
	run(t, func(w *world) {
		c := &client{slow: true}
		c.backlog.Store(20 * chunkBytes)
		w.seat(c)
		w.write("a")
		pass(stall / 4)
		w.write("b")
		w.end()
		for range 20 { // longer than the sender's node waits for a silent node
			pass(stall / 2)
			c.backlog.Add(-chunkBytes)
		}
		close(c.writable)
		w.expectOutcome("")
		w.expect(c, "ab[end]")
	})
}

func TestWaitingBehindOtherTransfersIsNoStall(t *testing.T) {
	const transfers = 8
	run(t, func(w *world) {
		c := &client{slow: true, writable: make(chan struct{})}
		c.Write(packet.AppendHello(nil, transfers+1))
		receiver := w.downloads.NewReceiver(c, transfers+1)
		for i := range transfers {
			if i > 0 {
				w.upload = w.sender.NewUpload()
				w.upload.Start(func(failure reason.Reason) { w.outcome <- failure })
			}
			w.upload.SetReceivers([]channel.PeerKey{channel.NewPeerKey(2, 1)})
			w.write("a")
			w.end()
			accepted := make(chan struct{})
			source := transfer.Source{Sender: channel.NewPeerKey(1, 1), Serial: w.upload.Serial(), AwaitOthers: func() { <-accepted }}
			if why := receiver.Accept(source, &packet.Header{HasStream: true}, nil); !why.IsZero() {
				t.Fatal(why)
			}
			close(accepted)
		}
		for range transfers {
			pass(stall * 2 / 3)
			select {
			case c.writable <- struct{}{}:
			default:
			}
			w.expectOutcome("")
		}
		w.expect(c, strings.Repeat("a[end]", transfers))
	})
}

func TestTheSenderHearsOfItsOnlyReceiversStall(t *testing.T) {
	run(t, func(w *world) {
		w.seat(&client{slow: true})
		w.write("a")
		w.expectOutcome(reason.SlowConsumer)
	})
}

func TestAQuietStreamStaysOpen(t *testing.T) {
	run(t, func(w *world) {
		c := new(client)
		w.seat(c)
		pass(time.Hour)
		w.write("late")
		w.end()
		w.expectOutcome("")
		w.expect(c, "late[end]")
	})
}

func TestALostAnswerAndAShortOutageLoseNothing(t *testing.T) {
	run(t, func(w *world) {
		c := new(client)
		w.seat(c)
		w.losing.Store(true)
		w.write("a")
		pass(time.Second)
		w.cut.Store(true)
		w.write("b")
		pass(stall / 4)
		w.write("c")
		w.end()
		w.cut.Store(false)
		w.expectOutcome("")
		w.expect(c, "abc[end]")
	})
}

func TestALongOutageEndsBothSides(t *testing.T) {
	run(t, func(w *world) {
		c := new(client)
		w.seat(c)
		w.cut.Store(true)
		w.write("a")
		w.expectOutcome(reason.NodeLost)
		w.expect(c, "[node_lost][end]")
	})
}

func TestContentIsKeptForANodeThatHasYetToSeeTheHeader(t *testing.T) {
	run(t, func(w *world) {
		w.upload.SetReceivers([]channel.PeerKey{channel.NewPeerKey(2, 0)})
		w.write("kept")
		w.end()
		pass(stall)
		c := new(client)
		w.deliver(c)
		w.expectOutcome("")
		w.expect(c, "kept[end]")
	})
}

func TestANodeMayFinishBeforeTheSenderSeesItsHeader(t *testing.T) {
	run(t, func(w *world) {
		w.write("early")
		w.end()
		c := new(client)
		keys := w.deliver(c)
		pass(time.Second)
		w.expect(c, "early[end]")
		w.upload.SetReceivers(keys)
		w.expectOutcome("")
	})
}

func TestANodeThatPulledAndThenLeftTheChannelIsNotWaitedFor(t *testing.T) {
	run(t, func(w *world) {
		w.deliver(new(client))
		pass(0)
		w.cut.Store(true)
		w.upload.SetReceivers(nil)
		w.expectOutcome(reason.UnknownPeer)
	})
}

func TestAHeaderThatIsLostEndsItsUpload(t *testing.T) {
	run(t, func(w *world) {
		w.write("a")
		w.expectOutcome(reason.NodeLost)
	})
}

func TestAPanicEndsOnlyItsTransfer(t *testing.T) {
	run(t, func(w *world) {
		c := &client{faulty: true}
		w.seat(c)
		w.write("a")
		w.expectOutcome(reason.InternalError)
		w.expect(c, "[internal_error][end]")
	})
}
