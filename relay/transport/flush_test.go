package transport

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

type flushFunc func()

func (f flushFunc) flush(*writeBatch) (cost int) {
	f()
	return 1
}

func TestHoldsDeferFlushesUntilAnyRelease(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &Server{flusher: flusher{wake: make(chan struct{}, 1)}}
		go s.flusher.run(t.Context().Done())
		var flushed []string
		write := func(name string) {
			s.flusher.add(&s.flusher.conns, &flushEntry{socket: flushFunc(func() { flushed = append(flushed, name) })})
		}
		expect := func(want ...string) {
			t.Helper()
			synctest.Wait()
			if !slices.Equal(flushed, want) {
				t.Fatalf("flushed %q, want %q", flushed, want)
			}
			flushed = nil
		}

		write("unheld")
		expect("unheld")

		s.Hold()
		s.Hold()
		write("first")
		write("second")
		expect()
		s.Release()
		expect("first", "second")

		write("third")
		expect()
		s.Release()
		expect("third")
	})
}

func TestALargeFlushDoesNotDelayLaterOnes(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := flusher{queue: flushQueue{maxWorkers: 1}}
		b.holds.Add(1)
		var flushed []int
		stuck := make(chan struct{})
		write := func(from, to int) {
			for i := from; i < to; i++ {
				b.add(&b.conns, &flushEntry{socket: flushFunc(func() {
					if i == maxFlushCost {
						<-stuck
					}
					flushed = append(flushed, i)
				})})
			}
			b.flush()
			synctest.Wait()
		}
		expect := func(spans ...[2]int) {
			t.Helper()
			var want []int
			for _, span := range spans {
				for i := span[0]; i < span[1]; i++ {
					want = append(want, i)
				}
			}
			if !slices.Equal(flushed, want) {
				t.Fatalf("flushed %v, want the spans %v", flushed, spans)
			}
			flushed = nil
		}

		b.add(&b.udpSockets, &flushEntry{socket: flushFunc(func() { flushed = append(flushed, -1) })})
		write(0, 5000)
		expect([2]int{0, maxFlushCost}, [2]int{-1, 0})
		write(5000, 5008)
		expect([2]int{5000, 5008})
		write(6000, 7000)
		expect([2]int{6000, 6000 + maxFlushCost})

		close(stuck)
		synctest.Wait()
		expect([2]int{maxFlushCost, 5000}, [2]int{6000 + maxFlushCost, 7000})
		if b.queue.workers != 0 {
			t.Errorf("%d workers are left with nothing to do", b.queue.workers)
		}
	})
}

func TestALongFlushQueueStartsWorkersUpToItsLimit(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := flusher{queue: flushQueue{maxWorkers: 3}}
		var working atomic.Int32
		var reached [10 * maxFlushCost]atomic.Bool
		for i := range reached {
			b.add(&b.conns, &flushEntry{socket: flushFunc(func() {
				if i >= maxFlushCost {
					working.Add(1)
					time.Sleep(time.Millisecond)
					working.Add(-1)
				}
				reached[i].Store(true)
			})})
		}
		b.flush()
		most := int32(0)
		for !reached[len(reached)-1].Load() {
			synctest.Wait()
			most = max(most, working.Load())
			time.Sleep(time.Millisecond)
		}
		if most != 3 {
			t.Errorf("%d workers flushed at once, want 3", most)
		}
		time.Sleep(time.Second)
	})
}
