package behaviour

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/lacewing/lacewingtest"
)

// readUpTo lets a player read only so many more bytes. It stops early, and reports
// that, once all wanted lines have come. It returns the lines, but for those about who is away.
func (p player) readUpTo(t *testing.T, limit int, wanted ...string) (lines []string, whole bool) {
	t.Helper()
	p.Conn.Reader = bufio.NewReader(io.LimitReader(p.Conn.Reader, int64(limit)))
	for slices.ContainsFunc(wanted, func(line string) bool { return !slices.Contains(lines, line) }) {
		line, err := p.Step()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("got only %q of %q", lines, wanted)
		}
		if err != nil {
			return lines, false
		}
		if line != "" && !isPresence(line) {
			lines = append(lines, line)
		}
	}
	return lines, true
}

// finishExchange resumes, and checks that the lines from before and after the cut make up the exchange.
func (w *testCluster) finishExchange(ann, bob player, before, want []string) {
	w.t.Helper()
	ann.Conn.Socket.Close()
	ann.Resume(w.tcp())
	bob.Say(bob.seat, "end")
	const end = "Room Bob: end"
	got := slices.DeleteFunc(before, func(line string) bool { return line == "connected" || line == "resumed" })
	got = append(got, ann.linesUntil(2, end)...)
	if !slices.Equal(got, append(want, end)) {
		w.t.Fatalf("got %q, want %q and the end", got, want)
	}
}

// exchange has Bob cause one frame of each counted kind that a member can, and returns what Ann should hear.
func exchange(t *testing.T, ann, bob player, round int) []string {
	t.Helper()
	bob.Say(bob.seat, fmt.Sprint("a", round), fmt.Sprint("b", round))
	bob.Conn.Send(`00 01 "Rob"`)
	bob.SayTo(bob.seat, ann.ID, fmt.Sprint("c", round))
	bob.Conn.Send(`00 01 "Bob"`)
	bob.hear(t, "named Rob", "named Bob")
	return []string{fmt.Sprint("Room Bob: a", round), fmt.Sprint("Room Bob: b", round), "Room =Rob", fmt.Sprint("Room Rob: c", round), "Room =Bob"}
}

func TestTheDownstreamCutAtEveryByte(t *testing.T) {
	onOneAndThree(t, func(t *testing.T, w *testCluster) {
		ann, bob := w.pair("Room")
		for cut, whole := 0, false; !whole; cut++ {
			want := exchange(t, ann, bob, cut)
			var before []string
			before, whole = ann.readUpTo(t, cut, want...)
			w.finishExchange(ann, bob, before, want)
		}
		converse(t, ann, bob)
	}, longWindow, withoutRateLimits)
}

func TestAResumeCutAtEveryByte(t *testing.T) {
	t.Parallel()
	w := newTestCluster(t, 3, longWindow, withoutRateLimits)
	ann, bob := w.pair("Room")
	for cut, whole := 0, false; !whole; cut++ {
		ann.Conn.Socket.Close()
		text := fmt.Sprint("round ", cut)
		bob.Say(bob.seat, text)
		ann.Resume(w.tcp())
		var before []string
		before, whole = ann.readUpTo(t, cut, "Room Bob: "+text, "resumed")
		w.finishExchange(ann, bob, before, []string{"Room Bob: " + text})
	}
	converse(t, ann, bob)
}

// A cutSocket passes on only so many bytes, and keeps the rest.
type cutSocket struct {
	net.Conn
	left int
	rest []byte
}

func (c *cutSocket) Write(data []byte) (int, error) {
	n := min(c.left, len(data))
	c.left -= n
	c.rest = append(c.rest, data[n:]...)
	_, err := c.Conn.Write(data[:n])
	return len(data), err
}

func TestTheUpstreamCutAtEveryByte(t *testing.T) {
	for name, halfOpen := range map[string]bool{"closed": false, "half-open": true} {
		t.Run(name, func(t *testing.T) {
			onOneAndThree(t, func(t *testing.T, w *testCluster) {
				ann, bob := w.pair("Room")
				for cut, whole := 0, false; !whole; cut++ {
					whole = cutUpstream(t, w.tcp(), ann, bob, cut, halfOpen)
				}
				converse(t, ann, bob)
			}, longWindow, withoutRateLimits)
		})
	}
}

// cutUpstream reports whether the cut came after the last byte.
func cutUpstream(t *testing.T, next *lacewingtest.Conn, ann, bob player, cut int, halfOpen bool) (whole bool) {
	t.Helper()
	socket := &cutSocket{Conn: ann.Conn.Socket, left: cut}
	ann.Conn.Socket = socket
	ann.Say(ann.seat, fmt.Sprint("a", cut), fmt.Sprint("b", cut))
	ann.SayTo(ann.seat, bob.ID, fmt.Sprint("c", cut))
	if !halfOpen {
		socket.Close()
	}
	ann.Resume(next)
	ann.hear(t, "connected")
	_, _ = socket.Conn.Write(socket.rest) // what was in flight arrives late, unless the connection has ended
	ann.hear(t, "resumed")
	ann.Say(ann.seat, "end")
	bob.hear(t, fmt.Sprint("Room Ann: a", cut), fmt.Sprint("Room Ann: b", cut), fmt.Sprint("Room Ann: c", cut), "Room Ann: end")
	socket.Close()
	return len(socket.rest) == 0
}
