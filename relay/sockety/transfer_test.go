package sockety_test

import (
	"bytes"
	"crypto/sha256"
	"io"
	"reflect"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// largeFile is well beyond the window and the kernel's buffers, so it needs credit to pass.
const largeFile, window = 12 << 20, 1 << 20

// A sending is a file of noise on its way.
type sending struct {
	t    *testing.T
	size int64
	read atomic.Int64
	from io.Reader
	id   packet.ID
	done chan error
}

func (c client) sendNoise(action string, size int64) *sending {
	s := &sending{t: c.t, size: size, from: noise(size), done: make(chan error, 1)}
	go func() {
		var err error
		s.id, err = c.SendFile(action, "noise", size, s)
		s.done <- err
	}()
	return s
}

func (s *sending) Read(p []byte) (int, error) {
	n, err := s.from.Read(p)
	s.read.Add(int64(n))
	return n, err
}

func (s *sending) wait() packet.ID {
	s.t.Helper()
	if err := <-s.done; err != nil {
		s.t.Fatal(err)
	}
	return s.id
}

// expectNoise must precede the client's first read of the file, and returns the check that it is whole.
func (c client) expectNoise(size int64) (check func()) {
	got, want := sha256.New(), sha256.New()
	c.FileSink = got
	return func() {
		c.t.Helper()
		m := c.Receive()
		if _, err := io.Copy(want, noise(size)); err != nil || len(m.Files) != 1 || !bytes.Equal(got.Sum(nil), want.Sum(nil)) {
			c.t.Fatalf("%v is not the file that was sent", m)
		}
	}
}

func TestAllPartsReachEveryMemberInAnyOrder(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	members := []client{bob, c.enter(0, "Cy"), c.enter(1, "Di")}
	files := append(make([]packet.File, 300), packet.File{Name: "../../etc/passwd", Size: 4})
	files[0] = packet.File{Name: "a\x00\n", Size: 2}
	id := ann.begin(9, packet.Header{Action: "all", PayloadSize: 2, Files: files, HasStream: true})
	ann.on(9, file(300, "ro"), stream("s"), data("p"), file(0, "ab"), fileEnd(0), data("q"), stream("t"), streamEnd(), file(300, "ot"))
	for index := 300; index > 0; index-- {
		ann.on(9, fileEnd(index))
	}
	for _, member := range members {
		m := member.Expect("all", "pq")
		if m.ID != id || !reflect.DeepEqual(m.Files, files) || string(m.Contents[0])+string(m.Contents[300])+string(m.Stream) != "abrootst" {
			t.Errorf("got %+v", m)
		}
	}
	ann.fastReply(id, 0)
	c.awaitTransfers(0)
}

func TestATransferKeepsItsPlaceAndHoldsUpNothing(t *testing.T) {
	c := start(t, 2)
	ann, bob := c.pair()
	ann.Send("before", "")
	id := ann.begin(1, packet.Header{Action: "live", HasStream: true})
	ann.Send("after", "")
	live := bob.Begun()
	bob.Expect("before", "")
	bob.Expect("after", "")

	late := c.enter(1, "Cy")
	ann.on(1, stream("content"), streamEnd())
	if bob.Receive() != live || string(live.Stream) != "content" {
		t.Errorf("got %+v", live)
	}
	ann.fastReply(id, 0)
	late.hears(ann)
}

func TestAFileWaitsForASlowReaderOnAnotherNode(t *testing.T) {
	c := start(t, 2, func(c *node.Config) { c.Transport.MaxBacklogBytes = 256 << 10 })
	ann, bob := c.pair()
	cy := c.enter(0, "Cy")
	check := bob.expectNoise(largeFile)
	s := ann.sendNoise("relay.send?peer=Bob&action=file", largeFile)
	bob.Begun()
	nodetest.Eventually(t, "the sender's window is full", func() bool {
		return nodetest.Metric(t, c.Nodes[0].Metrics(), "bobbin_buffered_bytes") >= window
	})
	cy.Do("urgent", "")
	bob.Expect("urgent", "")
	check()
	bob.Write(packet.AppendFastReply(nil, s.wait(), 0))
	if reply := ann.Reply(s.id); reply.Code != 0 {
		t.Errorf("got %v", reply)
	}
}

// What Ann sends after the file cannot be read, and so answered, until Bob is out of the way.
func TestASenderIsNotReadWhileItsReceiverTakesNothing(t *testing.T) {
	c := start(t, 1, func(c *node.Config) { c.Sockety.StallTimeout = 3 * time.Second })
	ann, _ := c.pair()
	id := ann.sendNoise("file", largeFile).wait()
	after := ann.Ask("relay.announce", "")
	if m := ann.Receive(); m.Action != "relay.error" || parse[notice](t, m).ID != id.String() {
		t.Fatalf("got %v: the relay took the whole file from its sender, though nobody read it", m)
	}
	ann.Reply(after)
}

func TestATransferOutlivesItsChannelsOwner(t *testing.T) {
	t.Parallel()
	t.Run("crash", func(t *testing.T) { testTransferOutlives(t, cluster.Crash) })
	t.Run("drain", func(t *testing.T) { testTransferOutlives(t, cluster.Drain) })
}

func testTransferOutlives(t *testing.T, end func(cluster, int)) {
	c := start(t, 3)
	room := c.ChannelOwnedBy(2, "room")
	ann, bob := c.dial(0).enter("Ann", room), c.dial(1).enter("Bob", room)
	check := bob.expectNoise(largeFile)
	s := ann.sendNoise("file", largeFile)
	bob.Begun()
	end(c, 2)
	if s.read.Load() == largeFile {
		t.Fatal("the transfer was over before the owner ended")
	}
	check()
	ann.fastReply(s.wait(), 0)
	bob.hears(ann)
}

func TestAFileArrivesThoughItsSenderGoesAtOnce(t *testing.T) {
	const size = 700 << 10 // within the window
	for name, depart := range map[string]func(client){
		"leave": func(c client) { c.Send("relay.leave", "") },
		"close": func(c client) { c.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			ann, bob := start(t, 2).pair()
			bob.Do("relay.announce", "")
			check := bob.expectNoise(size)
			ann.sendNoise("file", size).wait()
			depart(ann)
			check()
			if m := bob.Receive(); m.Action != "relay.peer-left" {
				t.Errorf("got %v", m)
			}
		})
	}
}

func TestAFloodOfSmallFilesIsSlowedAndNotRefused(t *testing.T) {
	const count = 600
	c := start(t, 2)
	ann, bob := c.pair()
	var flood []byte
	for i := range count {
		flood = packet.AppendHeader(flood, &packet.Header{ID: packet.NewID(), Action: strconv.Itoa(i), Files: oneFile(1)})
		flood = append(append(flood, file(0, "x")...), fileEnd(0)...)
	}
	ann.Write(flood)
	for i := range count {
		if m := bob.Begun(); m.Action != strconv.Itoa(i) {
			t.Fatalf("header %d is %v", i, m)
		}
	}
	for range count {
		if m := bob.Receive(); string(m.Contents[0]) != "x" {
			t.Fatalf("got %+v", m)
		}
	}
	c.awaitTransfers(0)
}

func TestOpenTransfersAreLimited(t *testing.T) {
	const limit = 256
	c := start(t, 2)
	ann, bob := c.pair()
	live := packet.Header{Action: "live", HasStream: true}
	first := ann.begin(1, live)
	for lane := 2; lane <= limit; lane++ {
		ann.begin(lane, live)
	}
	ann.refusal(ann.begin(limit+1, live), reason.TooManyTransfers, reject)
	c.awaitTransfers(limit)
	ann.on(1, streamEnd())
	ann.fastReply(first, 0)
	bob.Expect("live", "")
	again := ann.begin(1, live)
	ann.on(1, streamEnd())
	ann.fastReply(again, 0)
	ann.Close()
	c.awaitTransfers(0)
}

func TestAReceiverKeepsOneChannelForMessages(t *testing.T) {
	c := start(t, 2)
	bob := c.over(c.connect(1), 2).enter("Bob", "room")
	ann := c.enter(0, "Ann")
	live := packet.Header{Action: "live", HasStream: true}
	first, second := ann.begin(1, live), ann.begin(2, live)
	if n := bob.notice("relay.aborted", reason.TooManyTransfers); n.ID != second.String() || n.Peer.Name != "Ann" {
		t.Errorf("got %+v", n)
	}
	ann.refusal(second, reason.TooManyTransfers, reject)
	bob.hears(ann)
	finish := func(id packet.ID) {
		ann.on(1, streamEnd())
		bob.Expect("live", "")
		ann.fastReply(id, 0)
	}
	finish(first)
	finish(ann.begin(1, live))
}

func TestATransferToNobodyIsAccepted(t *testing.T) {
	ann := start(t, 1).enter(0, "Ann")
	ann.fastReply(ann.sendNoise("file", 4<<20).wait(), 0)
}

func TestContentCountsAgainstTheByteRate(t *testing.T) {
	c := start(t, 1, func(c *node.Config) { c.Limits.MaxByteRate = 100 })
	ann, bob := c.pair()
	ann.begin(1, packet.Header{Action: "live", HasStream: true})
	ann.on(1, stream(string(make([]byte, 20_000))))
	ann.Send("held back", "")
	live := bob.Begun()
	cy := c.enter(0, "Cy")
	nodetest.Eventually(t, "the content arrives", func() bool {
		bob.Do("relay.announce", "") // reads on, and costs no bytes
		return len(live.Stream) > 0
	})
	bob.hears(cy)
}
