package load

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// offline returns a game of two rooms of three, of which the third members are doomed, and a player who has received the probes.
func offline(t testing.TB, wire Wire, webSocket bool) (*Game, *player) {
	target := Target{Wire: wire, Addrs: []relayaddr.Addr{{WebSocket: webSocket}}, Place: func(_, member int) (int, bool) { return 0, member == 2 }}
	g := newGame(t.Context(), target, Workload{Rooms: 2, Members: 3, Senders: 3})
	p := g.rooms[0].members[0]
	p.stream = discarded{}
	g.tally.deliver(p, stamp{sender: 1}.append(nil))
	if n, ok := p.protocol.(*nats); ok {
		n.deliver = "MSG room 0 64\r\n"
	}
	return g, p
}

type discarded struct{}

func (discarded) Write(p []byte) (int, error) { return len(p), nil }
func (discarded) Close() error                { return nil }

func TestEveryKindOfFaultIsNoticed(t *testing.T) {
	t.Parallel()
	message := func(number uint64) []byte { return stamp{sender: 1, number: number}.append(nil) }
	for name, test := range map[string]struct {
		payloads [][]byte
		received int64
		faults   Faults
	}{
		"in order":     {[][]byte{message(1), message(0), message(2)}, 2, Faults{}},
		"a gap":        {[][]byte{message(1), message(3)}, 2, Faults{}},
		"doubled":      {[][]byte{message(1), message(1)}, 1, Faults{Duplicated: 1}},
		"swapped":      {[][]byte{message(2), message(1), message(1), message(3)}, 3, Faults{Reordered: 1, Duplicated: 1}},
		"altered":      {[][]byte{append(message(1)[:PayloadBytes-1], '!'), message(1)[1:]}, 0, Faults{Wrong: 2}},
		"echoed":       {[][]byte{stamp{number: 1}.append(nil)}, 0, Faults{Wrong: 1}},
		"astray":       {[][]byte{stamp{room: 1, sender: 1, number: 1}.append(nil), stamp{sender: 3}.append(nil)}, 0, Faults{Wrong: 2}},
		"doomed, late": {[][]byte{stamp{sender: 2, number: 9}.append(nil)}, 0, Faults{}},
	} {
		g, p := offline(t, Lacewing, false)
		for _, payload := range test.payloads {
			g.tally.deliver(p, payload)
		}
		if g.tally.received != test.received || g.tally.faults != test.faults {
			t.Errorf("%s: received %d with %s", name, g.tally.received, g.tally.faults)
		}
	}
}

func TestWhatNeverArrivesIsLost(t *testing.T) {
	t.Parallel()
	g, p := offline(t, Blasts, false)
	p.room.members[1].sent, p.room.members[2].sent = 3, 100
	g.tally.deliver(p, stamp{sender: 1, number: 2}.append(nil))
	if faults, err := g.Finish(); err != nil || faults != (Faults{Lost: 2}) {
		t.Errorf("got %s, %v", faults, err)
	}
}

func TestOnlyTheDoomedMayLeave(t *testing.T) {
	t.Parallel()
	g, p := offline(t, Lacewing, false)
	p.room.members[1].id, p.room.members[2].id = 1, 2
	l := p.protocol.(*lacewing)
	l.feed([]byte("\x90\x04\x00\x00\x02\x00"))
	if g.tally.faults.Departures != 0 {
		t.Error("a doomed player's departure counts")
	}
	l.feed([]byte("\x90\x04\x00\x00\x01\x00\x00\x04\x03\x01\x00\x00"))
	if g.tally.faults.Departures != 2 {
		t.Errorf("a survivor's departure and the player's own give %s", g.tally.faults)
	}
}

// A recording is two deliveries among other messages, as a server sends them.
type recording struct {
	wire      Wire
	webSocket bool
	stream    string
}

func recordings() []recording {
	first, second := string(stamp{sender: 1, number: 1}.append(nil)), string(stamp{sender: 1, number: 2}.append(nil))
	const prefix = "\x00\x00\x00\x01\x00"
	long := strings.Repeat("x", 300)
	return []recording{
		{Lacewing, false, "\x22\x45" + prefix + first + "\xb0\x00\x90\xfe\x2c\x01" + long + "\x22\xff\x45\x00\x00\x00" + prefix + second},
		{Lacewing, true, "\x82\x46\x22" + prefix + first + "\x82\x7e\x01\x2d\x90" + long + "\x82\x7f" + string(binary.BigEndian.AppendUint64(nil, 70)) + "\x22" + prefix + second},
		{NATS, false, "INFO {}\r\nMSG room 0 64\r\n" + first + "\r\nPING\r\nMSG room 0 64\r\n" + second + "\r\n"},
	}
}

func listen(t testing.TB, r recording) (*Game, *link) {
	g, p := offline(t, r.wire, r.webSocket)
	return g, &link{player: p, feed: p.protocol.(interface{ feed([]byte) int }).feed}
}

func TestStreamsSplitAtEveryByte(t *testing.T) {
	t.Parallel()
	for _, r := range recordings() {
		for cut := range len(r.stream) {
			g, l := listen(t, r)
			l.receive([]byte(r.stream[:cut]), nil)
			l.receive([]byte(r.stream[cut:]), nil)
			if g.Received() != 2 || g.tally.faults != (Faults{}) || g.ctx.Err() != nil || len(l.pending) > 0 {
				t.Fatalf("%.20q cut at %d: received %d with %s", r.stream, cut, g.Received(), g.tally.faults)
			}
		}
	}
}

func FuzzServerStreams(f *testing.F) {
	for i, r := range recordings() {
		f.Add(uint8(i), []byte(r.stream))
	}
	f.Fuzz(func(t *testing.T, which uint8, stream []byte) {
		r := recordings()[int(which)%3]
		whole, l := listen(t, r)
		l.receive(stream, nil)
		trickled, l := listen(t, r)
		for i := range stream {
			l.receive(stream[i:i+1], nil)
		}
		if whole.Received() != trickled.Received() || whole.tally.faults != trickled.tally.faults {
			t.Errorf("whole: %d with %s; byte by byte: %d with %s", whole.Received(), whole.tally.faults, trickled.Received(), trickled.tally.faults)
		}
	})
}

func TestQuantilesAreWithinTwoPercent(t *testing.T) {
	t.Parallel()
	for _, unit := range []time.Duration{1, 37, time.Microsecond, time.Second} {
		var h Histogram
		for i := range time.Duration(1000) {
			h.add((i + 1) * unit)
		}
		for q, want := range map[float64]time.Duration{0.001: unit, 0.5: 500 * unit, 0.99: 990 * unit, 1: 1000 * unit} {
			if got := h.Quantile(q); got < want || got > want+want/50 {
				t.Errorf("quantile %g is %s, want %s", q, got, want)
			}
		}
	}
}

func TestImpossibleWorkloadsAreRefused(t *testing.T) {
	t.Parallel()
	for _, w := range []Workload{
		{Members: 2},
		{Rooms: 1, Members: 1},
		{Rooms: 1, Members: 2, Senders: 3},
		{Rooms: math.MaxInt, Members: 2},
		{Rooms: 1, Members: 20_000, Senders: 20_000},
		{Rooms: 1, Members: 2, Rate: -1},
		{Rooms: 1, Members: 2, Rate: math.NaN()},
	} {
		if w.Check() == nil {
			t.Errorf("%+v is accepted", w)
		}
	}
}
