// Package pace limits how often a node's links write.
//
// A write costs both nodes a wake-up, whatever its size. So time is cut into
// slots of one interval, and a busy link writes only at the start of a slot. All
// links of a node share the slots, so that one wake-up serves all that wait.
package pace

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// MaxLazyWait is how long [Gate.RequestLazily] waits for another request.
const MaxLazyWait = 20 * time.Millisecond

// A link is quiet while it writes less than once in quietIntervals. It may write
// twice in a row even so, because a message and its confirmation can take the same link.
const quietIntervals = 4

// A clock tells the time since its start, and has one alarm.
type clock interface {
	now() time.Duration
	// setAlarm replaces the alarm. A time in the past rings at once.
	setAlarm(at time.Duration)
	// run calls ring for each alarm, and perhaps more often, until close.
	run(ring func())
	close()
}

// A Pacer opens the gates of one node. It is safe for concurrent use.
type Pacer struct {
	interval time.Duration
	clock    clock

	mu      sync.Mutex
	waiting []*Gate
	alarm   time.Duration // zero if none is set
}

// New returns a pacer. With an interval of zero, every request is granted at once.
func New(interval time.Duration) (*Pacer, error) {
	c, err := newClock()
	if err != nil {
		return nil, err
	}
	return &Pacer{interval: interval, clock: c}, nil
}

// Run opens the gates that wait, until Close.
func (p *Pacer) Run() { p.clock.run(p.openDue) }

// Close ends Run.
func (p *Pacer) Close() { p.clock.close() }

func (p *Pacer) openDue() {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.clock.now()
	p.alarm = 0
	var next time.Duration
	for _, g := range p.waiting {
		if g.due <= now {
			g.due = 0
			g.Open()
		} else if next == 0 || g.due < next {
			next = g.due
		}
	}
	p.waiting = slices.DeleteFunc(p.waiting, func(g *Gate) bool { return g.due == 0 })
	if next != 0 {
		p.wakeBy(next)
	}
}

func (p *Pacer) wakeBy(at time.Duration) {
	if p.alarm == 0 || at < p.alarm {
		p.alarm = at
		p.clock.setAlarm(at)
	}
}

func (p *Pacer) writeCharge() time.Duration { return quietIntervals * p.interval }

// slotAfter returns the start of the first slot after a time.
func (p *Pacer) slotAfter(t time.Duration) time.Duration { return t.Truncate(p.interval) + p.interval }

// A Gate tells one writer when to write. The writer receives from Opened, calls
// Pass, and then writes all that waits.
type Gate struct {
	pacer  *Pacer
	opened chan struct{}
	// requested spares all but the first request for a write the pacer's lock.
	requested atomic.Bool

	// The pacer's lock guards these.
	chargedUntil time.Duration // each write moves it on, and time catches up with it
	due          time.Duration // zero unless the gate is among the waiting
}

// NewGate returns a closed gate. It needs no cleaning up.
func (p *Pacer) NewGate() *Gate { return &Gate{pacer: p, opened: make(chan struct{}, 1)} }

// Opened returns a channel that receives when the writer is to write.
func (g *Gate) Opened() <-chan struct{} { return g.opened }

// Open opens the gate at once.
func (g *Gate) Open() {
	select {
	case g.opened <- struct{}{}:
	default:
	}
}

// Request opens the gate at once if its link is quiet, and otherwise at the next slot.
func (g *Gate) Request() {
	p := g.pacer
	if g.requested.Load() || g.requested.Swap(true) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if now := p.clock.now(); g.chargedUntil <= now+p.writeCharge() {
		g.Open()
	} else {
		g.openBy(p.slotAfter(now))
	}
}

// RequestLazily opens the gate after about [MaxLazyWait], unless it is passed before.
func (g *Gate) RequestLazily() {
	p := g.pacer
	if p.interval == 0 {
		g.Request()
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	g.openBy(p.slotAfter(p.clock.now() + MaxLazyWait))
}

func (g *Gate) openBy(at time.Duration) {
	p := g.pacer
	if g.due == 0 {
		p.waiting = append(p.waiting, g)
	}
	if g.due == 0 || at < g.due {
		g.due = at
		p.wakeBy(at)
	}
}

// Pass counts a write, and settles all requests so far.
func (g *Gate) Pass() {
	p := g.pacer
	p.mu.Lock()
	defer p.mu.Unlock()
	now, charge := p.clock.now(), p.writeCharge()
	g.chargedUntil = min(max(g.chargedUntil, now)+charge, now+2*charge)
	if g.due != 0 {
		g.due = 0
		p.waiting = slices.DeleteFunc(p.waiting, func(other *Gate) bool { return other == g })
	}
	select {
	case <-g.opened:
	default:
	}
	g.requested.Store(false)
}
