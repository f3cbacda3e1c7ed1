package messenger_test

import (
	"bytes"
	"crypto/rand"
	"net"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// One test for all that must outlast the protocol's 5 s.
func TestHeartbeatTimeOut(t *testing.T) {
	c := start(t, func(c *node.Config) { c.Limits.MaxMessageRate = 20 })
	watcher := watch(t, c)
	enter := func(name string) client {
		cl := dial(t, c, 1)
		cl.write(frame.Strings(name))
		watcher.expect(event(frame.Connected, name, ""))
		return cl
	}
	file := message("file", string(make([]byte, 1<<20)))
	uploading, throttled := enter("uploading"), enter("throttled")
	throttled.write(bytes.Repeat(message("a", ""), 2000), heartbeat)
	nameless := dial(t, c, 1)
	silent := enter("silent")
	chatty := enter("chatty")
	halfFrame := enter("half a frame")
	halfFrame.write(file[:100])

	stop, uploaded := make(chan struct{}), make(chan int)
	go func() {
		for sent := 0; ; sent += 100 {
			select {
			case <-stop:
				uploaded <- sent
				return
			case <-time.After(250 * time.Millisecond):
				if _, err := uploading.Write(file[sent : sent+100]); err != nil {
					t.Errorf("the upload broke off: %v", err)
				}
				_, _ = chatty.Write(message("a", "")) // fails once it has timed out
			}
		}
	}()
	got := [][]byte{watcher.next(), watcher.next(), watcher.next()}
	close(stop)
	for _, name := range []string{"silent", "chatty", "half a frame"} {
		if want := event(frame.TimedOut, name, ""); !slices.ContainsFunc(got, func(e []byte) bool { return bytes.Equal(e, want) }) {
			t.Errorf("%s is not among the time-outs: %q", name, got)
		}
	}
	uploading.write(file[<-uploaded:], listen("file"), file)

	for _, extended := range []client{uploading, throttled} {
		if got, err := extended.readFrame(); !bytes.Equal(got, heartbeat) {
			t.Errorf("got %.50q, %v, want a heartbeat that was not asked for", got, err)
		}
	}
	uploading.expect(file)
	silent.expectReset()
	nameless.expectReset()
	expectCount(t, c, "bobbin_disconnects_total", reason.IdleTimeout, 3)
	expectCount(t, c, "bobbin_refusals_total", reason.HandshakeTimeout, 1)
}

func TestHeartbeatRepliesOvertakeBulkData(t *testing.T) {
	c := start(t)
	witness, sender := join(t, c, 0, "witness", "sent"), join(t, c, 1, "sender")
	slow := dial(t, c, 0)
	must(t, slow.Conn.(*net.TCPConn).SetReadBuffer(64<<10))
	slow.write(frame.Strings("slow"), listen("file"), message("file", ""))
	slow.expect(message("file", ""))

	const files = 16
	file := message("file", string(make([]byte, 256<<10)))
	for range files {
		sender.write(file, message("sent", ""))
		witness.expect(message("sent", ""))
		slow.write(heartbeat, message("sent", "beat"))
		witness.expect(message("sent", "beat"))
	}

	// In the order of sending, the last reply would follow the last file.
	for replies, overtaken := 0, files; replies < files; {
		got, err := slow.readFrame()
		must(t, err)
		if bytes.Equal(got, heartbeat) {
			replies++
			continue
		}
		overtaken--
		if overtaken == 0 {
			t.Fatalf("only %d of %d replies came before the last file", replies, files)
		}
	}
}

func TestWholeFilesWithDefaultLimits(t *testing.T) {
	c := start(t)
	near, far := join(t, c, 0, "near", "File:*"), join(t, c, 1, "far", "File:*")
	robot := join(t, c, 0, "robot")
	content := make([]byte, 4<<20)
	for i := range 3 { // more than the backlog, and than a second's worth
		rand.Read(content)
		file := frame.Append(nil, "File:"+strconv.Itoa(i), content)
		robot.write(file)
		near.expect(file)
		far.expect(file)
	}
}

func TestASlowListenerIsDroppedAlone(t *testing.T) {
	c := start(t, func(c *node.Config) { c.Transport.MaxBacklogBytes, c.Limits.MaxByteRate = 1<<20, 0 })
	join(t, c, 0, "stalled", "file")
	reader, robot := join(t, c, 0, "reader", "file"), join(t, c, 1, "robot")
	file := message("file", string(make([]byte, 256<<10)))
	for range 80 {
		robot.write(file)
		reader.expect(file)
	}
	expectCount(t, c, "bobbin_disconnects_total", reason.SlowConsumer, 1)
}

// Only a client that the relay is slowing gets more replies than it asked for.
func TestWhatIsNotRelayedCountsAgainstTheByteRate(t *testing.T) {
	c := start(t, declare(t, "{maxMessageBytes: 100}"), func(c *node.Config) { c.Limits.MaxByteRate = 1 })
	var senders []client
	for _, messageType := range []string{frame.Heartbeat, frame.Error, "too large for the bus"} {
		cl := dial(t, c, 0)
		cl.write(frame.Strings(messageType), message(messageType, string(make([]byte, 1000))), heartbeat)
		senders = append(senders, cl)
	}
	for i, cl := range senders {
		for range 3 {
			if got, err := cl.readFrame(); err != nil || !bytes.Equal(got, heartbeat) {
				t.Fatalf("sender %d got %q and %v, want a heartbeat", i, got, err)
			}
		}
	}
}
