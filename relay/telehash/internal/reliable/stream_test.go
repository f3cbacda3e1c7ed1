package reliable_test

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/reliable"
)

func seq(n uint32) packet.Frame { return packet.Frame{Seq: n, HasSeq: true} }

func ack(n uint32, miss ...uint32) packet.Frame {
	return packet.Frame{Ack: n, HasAck: true, Miss: miss}
}

type probe struct {
	reliable.Stream
	t *testing.T
}

func (p *probe) receive(frames ...packet.Frame) {
	p.t.Helper()
	for _, f := range frames {
		if err := p.Receive(f, true); err != nil {
			p.t.Fatal(err)
		}
	}
}

// read returns the seqs of all that is in order.
func (p *probe) read() (seqs []uint32) {
	for f, ok := p.Next(); ok; f, ok = p.Next() {
		seqs = append(seqs, f.Seq)
	}
	return seqs
}

func (p *probe) after(elapsed time.Duration) (frames []packet.Frame) {
	p.t.Helper()
	if err := p.Tick(elapsed); err != nil {
		p.t.Fatal(err)
	}
	p.Flush(func(f packet.Frame) { frames = append(frames, f) })
	return frames
}

func (p *probe) expect(elapsed time.Duration, want ...packet.Frame) {
	p.t.Helper()
	if diff := cmp.Diff(want, p.after(elapsed)); diff != "" {
		p.t.Fatal(diff)
	}
}

func sending(t *testing.T, count int) *probe {
	p := &probe{t: t}
	for range count {
		p.Send(packet.Frame{})
	}
	return p
}

func TestAckIsAbsentUntilTheApplicationHasRead(t *testing.T) {
	p := sending(t, 0)
	p.receive(seq(1), seq(3))
	p.expect(0, packet.Frame{Miss: []uint32{0, 2}})
	p.receive(seq(0))
	p.expect(0, packet.Frame{Miss: []uint32{2}})
	if got := p.read(); !slices.Equal(got, []uint32{0, 1}) {
		t.Fatalf("read %v", got)
	}
	p.expect(0, ack(1, 2))
	p.expect(100 * time.Millisecond)
	p.expect(400*time.Millisecond, ack(1, 2))
}

func TestAckRidesOnContent(t *testing.T) {
	p := sending(t, 1)
	p.receive(seq(0))
	p.read()
	p.expect(0, packet.Frame{HasSeq: true, HasAck: true})
}

func TestRepeatIsAcknowledgedWithAMissAndNotReadAgain(t *testing.T) {
	p := sending(t, 0)
	p.receive(seq(0))
	p.read()
	p.expect(0, ack(0))
	p.receive(seq(0))
	p.expect(0, ack(0, 1))
	if got := p.read(); got != nil {
		t.Errorf("read %v again", got)
	}
}

func TestFiftyFramesAreInFlightAtMost(t *testing.T) {
	p := sending(t, 60)
	if got := len(p.after(0)); got != 50 {
		t.Fatalf("sent %d frames", got)
	}
	p.receive(ack(1))
	p.expect(0, seq(50), seq(51))
	if frames, _ := p.Queued(); frames != 58 {
		t.Errorf("%d frames are queued", frames)
	}
}

func TestResends(t *testing.T) {
	p := sending(t, 4)
	p.after(0)
	p.receive(packet.Frame{Miss: []uint32{1, 1, 9, math.MaxUint32}})
	p.expect(200 * time.Millisecond) // it may only have been overtaken
	p.expect(50*time.Millisecond, seq(1))
	p.expect(time.Second) // the reference switch takes this long to ack
	p.expect(250*time.Millisecond, seq(0), seq(3))
	p.receive(ack(3))
	p.expect(3 * time.Second)
}

func TestResendsComeSoonerToAnEndThatAcknowledgesSooner(t *testing.T) {
	for ackDelay, wait := range map[time.Duration]time.Duration{10 * time.Millisecond: 270 * time.Millisecond, time.Second: 1500 * time.Millisecond} {
		p := sending(t, 1)
		p.after(0)
		p.expect(ackDelay)
		p.receive(ack(0))
		p.Send(packet.Frame{})
		p.expect(0, seq(1))
		p.expect(wait - 1)
		p.expect(1, seq(1))
	}
}

func TestIdleStreamRepeatsAnAcknowledgedSeqUntilAnswered(t *testing.T) {
	p := sending(t, 2)
	p.after(0)
	p.receive(ack(1))
	for range 10 {
		p.expect(3 * time.Second)
		p.expect(time.Second, seq(1))
		p.expect(time.Second, seq(1))
		p.receive(ack(1))
	}
}

func TestGivingUp(t *testing.T) {
	silent, stuck := sending(t, 0), sending(t, 1)
	for _, p := range []*probe{silent, stuck} {
		p.after(0)
		p.after(reliable.GiveUpAfter - 1)
	}
	stuck.receive(packet.Frame{})
	if a, b := silent.Tick(1), stuck.Tick(1); !errors.Is(a, reliable.ErrSilent) || !errors.Is(b, reliable.ErrStuck) {
		t.Errorf("silent: %v; stuck: %v", a, b)
	}
}

func TestAckOfWhatWasNeverSentDropsTheFrame(t *testing.T) {
	p := sending(t, 60)
	p.after(0)
	for _, n := range []uint32{50, math.MaxUint32} {
		if err := p.Receive(packet.Frame{HasSeq: true, Ack: n, HasAck: true}, true); !errors.Is(err, reliable.ErrBadAck) || p.Readable() {
			t.Errorf("ack %d: %v", n, err)
		}
	}
}

func TestWhatCannotBeHeldIsAskedForAgain(t *testing.T) {
	p := sending(t, 0)
	p.receive(seq(reliable.ReceiveWindow), seq(math.MaxUint32))
	if err := p.Receive(seq(1), false); err != nil || p.Held() != 0 {
		t.Fatalf("holds %d bytes, %v", p.Held(), err)
	}
	if miss := p.after(0)[0].Miss; len(miss) != packet.MaxMiss || miss[1] != 1 {
		t.Errorf("miss %v", miss)
	}
	if err := p.Receive(seq(0), false); err != nil || !p.Readable() {
		t.Errorf("the next frame was not kept: %v", err)
	}
}

func FuzzStream(f *testing.F) {
	f.Add([]byte{0, 0, 4, 1, 1, 0, 2, 0, 3, 1, 5, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		var s reliable.Stream
		next := uint32(0)
		for step := range slices.Chunk(script, 2) {
			n := uint32(int8(step[len(step)-1])) // negative ones reach the top of the range
			switch step[0] % 6 {
			case 0:
				s.Send(packet.Frame{})
			case 1:
				_ = s.Receive(seq(n), n%2 == 0)
			case 2:
				_ = s.Receive(ack(n), true)
			case 3:
				_ = s.Receive(packet.Frame{Miss: []uint32{n}}, true)
			case 4:
				_ = s.Tick(time.Duration(n%128) * 20 * time.Millisecond)
				emitted := 0
				s.Flush(func(packet.Frame) { emitted++ })
				if emitted > reliable.SendWindow+1 {
					t.Fatalf("%d frames at once", emitted)
				}
			case 5:
				if f, ok := s.Next(); ok {
					next++
					if f.Seq != next-1 {
						t.Fatalf("read %d in place of %d", f.Seq, next-1)
					}
				}
			}
		}
	})
}
