package reliable_test

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/reliable"
)

const step = 50 * time.Millisecond

// An end is a stream with the lossy path that leads to it.
type end struct {
	reliable.Stream
	arrivals        map[int][]packet.Frame // by step
	read            int
	lost, overtaken int
	highest         uint32
}

// carry loses a fifth of the frames, doubles some, and delays each by up to 300 ms.
func (e *end) carry(f packet.Frame, now int, random *rand.Rand) {
	if random.IntN(5) == 0 {
		e.lost++
		return
	}
	for range 1 + random.IntN(20)/19 {
		at := now + 1 + random.IntN(6)
		e.arrivals[at] = append(e.arrivals[at], f)
	}
}

func (e *end) advance(t *testing.T, now int) {
	for _, f := range e.arrivals[now] {
		if f.HasSeq && f.Seq < e.highest {
			e.overtaken++
		}
		e.highest = max(e.highest, f.Seq)
		if err := e.Receive(f, true); err != nil {
			t.Fatal(err)
		}
	}
	delete(e.arrivals, now)
	for f, ok := e.Next(); ok; f, ok = e.Next() {
		if string(f.Body) != strconv.Itoa(e.read) {
			t.Fatalf("read %q in place of %d", f.Body, e.read)
		}
		e.read++
	}
	if err := e.Tick(step); err != nil {
		t.Fatalf("after %d frames: %v", e.read, err)
	}
}

// Five minutes allow for a long idle spell after the traffic.
func TestDeliversOnceAndInOrderUnderLossAndReordering(t *testing.T) {
	const count, steps = 1000, int(5 * time.Minute / step)
	for seed := range uint64(25) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			ends := [2]*end{{arrivals: map[int][]packet.Frame{}}, {arrivals: map[int][]packet.Frame{}}}
			for i := range count {
				ends[0].Send(packet.Frame{Body: []byte(strconv.Itoa(i))})
			}
			for now := range steps {
				if now < count { // one side bursts and the other trickles
					ends[1].Send(packet.Frame{Body: []byte(strconv.Itoa(now))})
				}
				for i, e := range ends {
					e.advance(t, now)
					e.Flush(func(f packet.Frame) { ends[1-i].carry(f, now, random) })
				}
			}
			for _, e := range ends {
				if _, queued := e.Queued(); e.read != count || queued+e.Held() != 0 {
					t.Errorf("read %d, with %d bytes queued and %d held", e.read, queued, e.Held())
				}
				if e.lost < count/5 || e.overtaken < count/10 {
					t.Errorf("the path was too kind: %d lost, %d overtaken", e.lost, e.overtaken)
				}
			}
		})
	}
}
