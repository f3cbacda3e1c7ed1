package transport

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

type flushFunc func()

func (f flushFunc) flush(*volley) (effort int) {
	f()
	return 1
}

func TestHoldsDeferFlushesUntilAnyRelease(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &Server{batch: batch{unheld: make(chan struct{}, 1)}}
		go s.batch.run(t.Context().Done())
		var flushed []string
		write := func(name string) {
			s.batch.add(&s.batch.conns, &batchEntry{socket: flushFunc(func() { flushed = append(flushed, name) })})
		}
		expect := func(want ...string) {
			t.Helper()
			if synctest.Wait(); !slices.Equal(flushed, want) {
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

func TestACrowdIsFlushedBesideThoseWhoComeLater(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := batch{overflow: overflow{maxWorkers: 1}}
		b.holds.Add(1)
		var flushed []int
		stuck := make(chan struct{})
		write := func(from, to int) {
			for i := from; i < to; i++ {
				b.add(&b.conns, &batchEntry{socket: flushFunc(func() {
					if i == stintEffort {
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

		b.add(&b.ports, &batchEntry{socket: flushFunc(func() { flushed = append(flushed, -1) })})
		write(0, 5000)
		expect([2]int{0, stintEffort}, [2]int{-1, 0})
		write(5000, 5008)
		expect([2]int{5000, 5008})
		write(6000, 7000)
		expect([2]int{6000, 6000 + stintEffort})

		close(stuck)
		synctest.Wait()
		expect([2]int{stintEffort, 5000}, [2]int{6000 + stintEffort, 7000})
		if b.overflow.workers != 0 {
			t.Errorf("%d workers are left with nothing to do", b.overflow.workers)
		}
	})
}

func TestALongOverflowRecruitsUpToItsLimit(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := batch{overflow: overflow{maxWorkers: 3}}
		var working atomic.Int32
		var reached [10 * stintEffort]atomic.Bool
		for i := range reached {
			b.add(&b.conns, &batchEntry{socket: flushFunc(func() {
				if i >= stintEffort {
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
