package pace

import (
	"sync"
	"testing"
	"time"
)

const interval = 2 * time.Millisecond

// A testClock moves only in advance.
type testClock struct {
	time, alarm time.Duration
	rings       int
	ring        func()
}

func (c *testClock) now() time.Duration        { return c.time }
func (c *testClock) setAlarm(at time.Duration) { c.alarm = at }
func (c *testClock) run(ring func())           { c.ring = ring }
func (*testClock) close()                      {}

func (c *testClock) advance(d time.Duration) {
	end := c.time + d
	for c.alarm != 0 && c.alarm <= end {
		c.time = c.alarm
		c.alarm = 0
		c.rings++
		c.ring()
	}
	c.time = end
}

func newTestPacer(interval time.Duration) (*Pacer, *testClock) {
	c := new(testClock)
	p := &Pacer{interval: interval, clock: c}
	p.Run()
	return p, c
}

// write does what a writer would, and counts its writes.
func write(g *Gate) int {
	select {
	case <-g.Opened():
		g.Pass()
		return 1
	default:
		return 0
	}
}

func TestAQuietLinkWritesAtOnceAndSetsNoAlarm(t *testing.T) {
	p, c := newTestPacer(interval)
	g := p.NewGate()
	for range 10 {
		for _, frame := range []string{"message", "confirmation"} {
			g.Request()
			if write(g) != 1 || c.alarm != 0 {
				t.Fatalf("at %v the %s waits, with an alarm at %v", c.time, frame, c.alarm)
			}
		}
		c.advance(time.Second / 60)
	}
}

func TestABusyLinkTurnsQuietAgain(t *testing.T) {
	p, c := newTestPacer(interval)
	g := p.NewGate()
	for range 1000 { // as in a flood of full batches
		g.Pass()
	}
	c.advance(quietIntervals * interval)
	g.Request()
	if write(g) != 1 {
		t.Error("the write waits")
	}
}

func TestBusyLinksWriteOnceASlotAndShareTheAlarm(t *testing.T) {
	p, c := newTestPacer(interval)
	gates := []*Gate{p.NewGate(), p.NewGate(), p.NewGate()}
	writes := 0
	for range 1000 {
		for _, g := range gates {
			g.Request()
			writes += write(g)
			c.advance(interval / 40)
		}
	}
	// Each has two writes while it is quiet, and none yet in the slot that has just begun.
	if slots := int(c.time / interval); writes != (2+slots-1)*len(gates) || c.rings != slots {
		t.Errorf("%d writes and %d alarms in %d slots", writes, c.rings, slots)
	}
}

func TestAnIntervalOfZeroNeverWaits(t *testing.T) {
	p, _ := newTestPacer(0)
	g := p.NewGate()
	for i, request := range []func(){g.Request, g.Request, g.RequestLazily} {
		request()
		if write(g) != 1 {
			t.Errorf("request %d waits", i)
		}
	}
}

func TestALazyRequestGoesWithTheNextWriteOrAfterItsWait(t *testing.T) {
	p, c := newTestPacer(interval)
	busy, idle := p.NewGate(), p.NewGate()
	busy.RequestLazily()
	idle.RequestLazily()
	for c.time < MaxLazyWait {
		if write(busy)+write(idle) != 0 {
			t.Fatalf("a lazy request has its own write at %v", c.time)
		}
		idle.RequestLazily() // must not put the first one off
		c.advance(interval)
	}
	busy.Request()
	if write(busy) != 1 {
		t.Error("a request waits behind a lazy one")
	}
	c.advance(interval)
	if write(busy) != 0 || write(idle) != 1 || len(p.waiting) != 0 {
		t.Error("only the idle link should have a write left")
	}
}

func TestTheSystemsClockMissesNoRequest(t *testing.T) {
	p, err := New(100 * time.Microsecond)
	if err != nil {
		t.Fatal(err)
	}
	var running, writers sync.WaitGroup
	running.Go(p.Run)
	for range 4 {
		g := p.NewGate()
		writers.Go(func() {
			for i := range 100 {
				g.Request()
				select {
				case <-g.Opened():
					g.Pass()
				case <-time.After(time.Minute):
					t.Errorf("request %d is never granted", i)
					return
				}
			}
		})
	}
	writers.Wait()
	p.Close()
	running.Wait()
}
