package load

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	// paceInterval is the least time between two rounds of paced sends.
	paceInterval = 500 * time.Microsecond
	// A flooding sender writes floodBatch messages at a time, and stays within
	// floodWindow of its slowest receiver, so that no server drops that receiver as slow.
	floodBatch, floodWindow = 512, 8192
)

func (g *Game) senders() (all []*player) {
	for _, r := range g.rooms {
		all = append(all, r.members[:g.workload.Senders]...)
	}
	return all
}

// Start sets the senders going, until Finish.
func (g *Game) Start() {
	g.mu.Lock()
	g.playing = true
	g.mu.Unlock()
	var ctx context.Context
	ctx, g.stopSending = context.WithCancel(g.ctx)
	senders := g.senders()
	if g.workload.Rate == 0 {
		for _, p := range senders {
			g.sending.Go(func() { g.flood(ctx, p) })
		}
	} else if len(senders) > 0 {
		g.sending.Go(func() { g.pace(ctx, senders) })
	}
}

// pace spreads the senders evenly over each period, and catches up when it is late.
// It shuffles them, since a room whose members sent together would be cheaper to serve.
func (g *Game) pace(ctx context.Context, senders []*player) {
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(senders), func(i, j int) { senders[i], senders[j] = senders[j], senders[i] })
	perSecond, began := g.workload.Rate*float64(len(senders)), g.clock()
	var buf []byte
	for turn := 0; ctx.Err() == nil; turn++ {
		due := began + time.Duration(float64(turn)/perSecond*float64(time.Second))
		for g.clock() < due && ctx.Err() == nil {
			time.Sleep(min(max(due-g.clock(), paceInterval), pollInterval))
		}
		buf = senders[turn%len(senders)].send(buf, 1)
	}
}

func (g *Game) flood(ctx context.Context, p *player) {
	var buf []byte
	for ctx.Err() == nil {
		if g.inFlight(p)+floodBatch > floodWindow {
			time.Sleep(paceInterval)
		} else {
			buf = p.send(buf, floodBatch)
		}
	}
}

// inFlight returns how many of a sender's messages its slowest receiver lacks.
func (g *Game) inFlight(sender *player) (count uint64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, m := range sender.room.members {
		if m != sender {
			count = max(count, sender.sent+1-m.next[sender.slot])
		}
	}
	return count
}
