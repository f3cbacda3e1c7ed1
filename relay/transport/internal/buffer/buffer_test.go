package buffer

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func sizes() *rapid.Generator[int] {
	small := rapid.IntRange(1, 600)
	return rapid.OneOf(small, small, small, small, rapid.SampledFrom([]int{512, 513, 40_000, largest, largest + 1}))
}

// Each write is a run of one byte: even for ordinary writes and odd for urgent ones, counting up.
func TestQueueKeepsWritesWholeAndEachKindInOrder(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		pool, q := NewPool(0), Queue{}
		var written [2][]byte
		var sent []byte
		advance := func(n int) {
			end := len(sent) + n
			for piece := range q.Pieces() {
				sent = append(sent, piece[:min(len(piece), end-len(sent))]...)
			}
			q.Advance(pool, n)
		}
		for step := range rapid.IntRange(1, 30).Draw(t, "steps") {
			how := rapid.IntRange(0, 3).Draw(t, "how")
			if how == 3 {
				advance(rapid.IntRange(0, q.Len()).Draw(t, "sent"))
				continue
			}
			p := bytes.Repeat([]byte{byte(2*step + how/2)}, sizes().Draw(t, "size"))
			written[how/2] = append(written[how/2], p...)
			[]func(*Pool, []byte){q.Write, q.Share, q.WriteUrgent}[how](pool, p)
		}
		advance(q.Len())
		var got [2][]byte
		for len(sent) > 0 {
			size := bytes.Count(sent, sent[:1])
			got[sent[0]%2], sent = append(got[sent[0]%2], sent[:size]...), sent[size:]
		}
		if !bytes.Equal(got[0], written[0]) || !bytes.Equal(got[1], written[1]) || pool.Used() != 0 || q != (Queue{}) {
			t.Fatalf("the writes were mixed up, or %d bytes are left", pool.Used())
		}
	})
}

func TestCutKeepsOnlyTheFront(t *testing.T) {
	t.Parallel()
	pool, q := NewPool(0), Queue{}
	q.Share(pool, []byte("begun"))
	q.WriteUrgent(pool, []byte("urgent"))
	q.Advance(pool, 2)
	q.Cut(pool)
	q.WriteUrgent(pool, []byte(" bye"))
	if got := slices.Concat(slices.Collect(q.Pieces())...); string(got) != "gun bye" || q.Len() != len(got) {
		t.Errorf("got %q, of length %d", got, q.Len())
	}
	q.Clear(pool)
	if pool.Used() != 0 {
		t.Errorf("%d bytes are left", pool.Used())
	}
}

func TestSharedBytesCountOnceAndUntilTheLastHolder(t *testing.T) {
	t.Parallel()
	pool, large := NewPool(1000), make([]byte, 1000)
	var a, b Queue
	a.Share(pool, large)
	b.Share(pool, large)
	if pool.Used() != 1000 || len(pool.Over()) != 0 {
		t.Errorf("%d bytes are in use", pool.Used())
	}
	pool.Charge(1)
	if len(pool.Over()) != 1 {
		t.Error("the pool is over its budget and does not tell")
	}
	if first, last := a.Clear(pool), b.Clear(pool); first != 0 || last != 1000 {
		t.Errorf("the holders freed %d and %d bytes", first, last)
	}
}

func TestInputTakesMemoryInProportionToItsBytes(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		pool, in := NewPool(0), Input{}
		var want []byte
		for step := range 30 {
			if rapid.Bool().Draw(t, "append") {
				p := bytes.Repeat([]byte{byte(step)}, sizes().Draw(t, "size"))
				in.Append(pool, p)
				want = append(want, p...)
			} else {
				n := rapid.IntRange(0, len(want)).Draw(t, "consumed")
				in.Consume(pool, n)
				want = want[n:]
			}
			if !bytes.Equal(in.Bytes(), want) || pool.Used() != in.Cap() || in.Cap() > 4*max(len(want), min(len(want), 1)*smallest) {
				t.Fatalf("%d bytes of %d take %d, counted as %d", in.Len(), len(want), in.Cap(), pool.Used())
			}
		}
	})
}
