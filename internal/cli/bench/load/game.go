package load

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// dialers is how many players enter at a time.
	dialers      = 32
	enterTimeout = time.Minute
	pollInterval = 10 * time.Millisecond
	// stallTimeout ends a wait that makes no progress.
	stallTimeout = 20 * time.Second
	// blastTimeout is how long a missing blast is awaited before it counts as lost.
	blastTimeout  = time.Second
	probeInterval = 500 * time.Millisecond
)

// A Game is a workload's players, connected. Call its methods from one goroutine.
type Game struct {
	workload Workload
	target   Target
	rooms    []*room
	began    time.Time
	poller   *poller
	ctx      context.Context
	abort    context.CancelCauseFunc

	stopSending context.CancelFunc
	sending     sync.WaitGroup
	reading     sync.WaitGroup

	mu      sync.Mutex
	tally   tally
	sampled time.Duration
	sockets []io.Closer
	playing bool
}

// Connect seats all players, and returns once each has heard every sender of its room.
// The game fails when ctx ends, or a player that is not doomed loses its connection.
func Connect(ctx context.Context, target Target, w Workload) (*Game, error) {
	if err := w.Check(); err != nil {
		return nil, err
	}
	if target.Wire == Blasts && w.Rate == 0 {
		return nil, errors.New("blasts need a rate above 0")
	}
	g := newGame(ctx, target, w)
	var err error
	g.poller, err = startPoller()
	if err != nil {
		return nil, err
	}
	// First members go first, to be the masters.
	for _, step := range []func() error{func() error { return g.enter(0, 1) }, func() error { return g.enter(1, w.Members) }, g.awaitConnectivity} {
		if err := step(); err != nil {
			g.Close()
			return nil, err
		}
	}
	return g, nil
}

func newGame(ctx context.Context, target Target, w Workload) *Game {
	g := &Game{workload: w, target: target, began: time.Now(), stopSending: func() {}}
	g.ctx, g.abort = context.WithCancelCause(ctx)
	g.tally = tally{skipped: map[delivery]bool{}, sample: &Sample{Longest: make([]time.Duration, w.Rooms)}}
	prefix := strings.ToLower(rand.Text()[:5]) // so that concurrent runs against one deployment use different rooms
	var survivors []*player
	for index := range w.Rooms {
		r := &room{index: uint32(index), name: prefix + strconv.Itoa(index)}
		for slot := range w.Members {
			p := newPlayer(g, r, slot)
			r.members = append(r.members, p)
			if !p.doomed {
				survivors = append(survivors, p)
			}
		}
		g.rooms = append(g.rooms, r)
	}
	for index := range w.IdleChannels {
		p := survivors[index%len(survivors)]
		p.idle = append(p.idle, prefix+"-idle"+strconv.Itoa(index))
	}
	return g
}

func (g *Game) clock() time.Duration { return time.Since(g.began) }

// enter seats a range of each room's members.
func (g *Game) enter(from, to int) error {
	group, ctx := errgroup.WithContext(g.ctx)
	group.SetLimit(dialers)
	for _, r := range g.rooms {
		for _, p := range r.members[from:to] {
			if ctx.Err() != nil {
				break
			}
			group.Go(func() error {
				ctx, cancel := context.WithTimeoutCause(ctx, enterTimeout, fmt.Errorf("%s did not seat a player within %s", p.addr.HostPort, enterTimeout))
				defer cancel()
				return p.protocol.enter(ctx)
			})
		}
	}
	err := group.Wait()
	return cmp.Or(context.Cause(g.ctx), err) // an abort cancels the other dials, whose errors hide its cause
}

// awaitConnectivity sends probes until every player has heard every sender of its room.
// A server may acknowledge a subscription before the rest of its cluster knows of it.
func (g *Game) awaitConnectivity() error {
	w := g.workload
	pairs, lastProbe := int64(w.Rooms*w.Senders*(w.Members-1)), -probeInterval
	heard, err := g.awaitCount(&g.tally.heard, pairs, stallTimeout, func() {
		if g.clock()-lastProbe >= probeInterval {
			for _, p := range g.senders() {
				p.write(p.out, p.protocol.appendMessage(nil, p.stamp(0, 0)))
			}
			lastProbe = g.clock()
		}
	})
	if err == nil && heard < pairs {
		err = fmt.Errorf("only %d of %d pairs of players hear each other", heard, pairs)
	}
	return err
}

// awaitCount waits until one of the tally's counters reaches want or stands still for maxStall.
func (g *Game) awaitCount(counter *int64, want int64, maxStall time.Duration, onPoll func()) (int64, error) {
	for latest, progressed := int64(0), g.clock(); ; time.Sleep(pollInterval) {
		g.mu.Lock()
		count := *counter
		g.mu.Unlock()
		if count > latest {
			latest, progressed = count, g.clock()
		}
		if count >= want || g.clock()-progressed > maxStall || g.ctx.Err() != nil {
			return count, context.Cause(g.ctx)
		}
		if onPoll != nil {
			onPoll()
		}
	}
}

// RoomName returns the name of a room's channel.
func (g *Game) RoomName(index int) string { return g.rooms[index].name }

// Wait lets time pass, unless the game fails.
func (g *Game) Wait(duration time.Duration) error {
	select {
	case <-time.After(duration):
	case <-g.ctx.Done():
	}
	return context.Cause(g.ctx)
}

// Sample returns what has arrived since the previous call.
func (g *Game) Sample() *Sample {
	next := &Sample{Longest: make([]time.Duration, g.workload.Rooms)}
	g.mu.Lock()
	defer g.mu.Unlock()
	sample, now := g.tally.sample, g.clock()
	sample.Elapsed = now - g.sampled
	g.sampled = now
	g.tally.sample = next
	return sample
}

// Received returns how many deliveries have arrived in all.
func (g *Game) Received() int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.tally.received
}

// Finish stops the senders and waits for what is under way.
func (g *Game) Finish() (Faults, error) {
	g.stopSending()
	g.sending.Wait()
	var expected int64
	for _, sender := range g.senders() {
		for _, m := range sender.room.members {
			if m != sender && !m.doomed && !sender.doomed {
				expected += int64(sender.sent)
			}
		}
	}
	maxStall := stallTimeout
	if g.target.Wire == Blasts {
		maxStall = blastTimeout
	}
	received, err := g.awaitCount(&g.tally.received, expected, maxStall, nil)
	g.mu.Lock()
	defer g.mu.Unlock()
	faults := g.tally.faults
	faults.Lost = expected - received
	for _, c := range g.goClients() {
		c.countLosses(&faults)
	}
	return faults, err
}

// CloseRooms disconnects the masters of an AutoClose workload, and waits until all others are told to leave.
func (g *Game) CloseRooms() error {
	for _, r := range g.rooms {
		g.mu.Lock()
		r.members[0].gone = true
		g.mu.Unlock()
		r.members[0].stream.Close()
	}
	others := int64(g.workload.Rooms * (g.workload.Members - 1))
	told, err := g.awaitCount(&g.tally.faults.Departures, others, stallTimeout, nil)
	if err == nil && told != others {
		err = fmt.Errorf("closing the rooms gave %d departures for %d players", told, others)
	}
	return err
}

// Close disconnects all players.
func (g *Game) Close() {
	g.abort(errors.New("the game is over"))
	for _, socket := range g.sockets {
		socket.Close()
	}
	g.sending.Wait()
	g.reading.Wait()
	g.poller.close()
}
