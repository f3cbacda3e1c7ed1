package lanes

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestFramesArriveWholeAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		q, a := NewQueue(1<<30), Assembler{MaxFrameBytes: 1 << 20}
		var sent, got [Count][][]byte
		carry := func() {
			if err := a.Feed(q.Take(), func(lane int, frame []byte) error {
				got[lane] = append(got[lane], bytes.Clone(frame))
				return nil
			}); err != nil {
				t.Fatal(err)
			}
		}
		for i := range rapid.IntRange(1, 20).Draw(t, "frames") {
			lane := rapid.SampledFrom([]int{0, 1, Count - 1}).Draw(t, "lane")
			frame := bytes.Repeat([]byte{byte(i)}, rapid.SampledFrom([]int{0, 1, 200, maxPieceBytes - 4, 3 * maxPieceBytes}).Draw(t, "size"))
			q.Push(lane, frame[:len(frame)/2], frame[len(frame)/2:])
			sent[lane] = append(sent[lane], frame)
			if rapid.Bool().Draw(t, "carry") {
				carry()
			}
		}
		for q.Len() > 0 {
			carry()
		}
		for lane := range sent {
			if !slices.EqualFunc(sent[lane], got[lane], bytes.Equal) {
				t.Fatalf("lane %d differs", lane)
			}
		}
	})
}

func TestALargeFrameHoldsUpNoOtherLane(t *testing.T) {
	q, a := NewQueue(4<<20), Assembler{MaxFrameBytes: 8 << 20}
	q.Push(0, make([]byte, 4<<20-100))
	q.Push(1, make([]byte, 100))
	if _, queued := q.Push(2, nil); queued {
		t.Error("a full queue takes more")
	}
	var arrived []int
	err := a.Feed(q.Take(), func(lane int, _ []byte) error { arrived = append(arrived, lane); return nil })
	if err != nil || !slices.Equal(arrived, []int{1}) {
		t.Errorf("the first batch completes lanes %v, %v", arrived, err)
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add([]byte{0, 3, 2, 'h', 'i'}, []byte{1, 2, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		a := Assembler{MaxFrameBytes: 64}
		receive := func(lane int, frame []byte) error {
			if lane >= Count || len(frame) > a.MaxFrameBytes {
				t.Fatalf("a frame of %d bytes in lane %d", len(frame), lane)
			}
			return nil
		}
		if a.Feed(first, receive) == nil {
			_ = a.Feed(second, receive) // any error will do, but no panic
		}
	})
}
