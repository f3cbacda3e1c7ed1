package transport

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// readBytes is the most that one connection gets of a round.
	readBytes = 64 << 10
	// soloTime is how long a loop reads before a second core is worth waking.
	soloTime = 200 * time.Microsecond
)

// A reading is the first half of a loop's round: each ready socket has one turn.
type reading struct {
	ready  []readySocket
	taken  atomic.Int32
	helper sync.WaitGroup

	own, helpers [readBytes]byte
}

type readySocket struct {
	socket *polled
	events uint32
}

func (r *reading) add(p *polled, events uint32) {
	r.ready = append(r.ready, readySocket{p, events})
}

// run returns when all have had their turn. If they take long, it shares them with a helper.
func (r *reading) run(mayShare bool) {
	r.taken.Store(0)
	for began := time.Now(); r.serveNext(r.own[:]); {
		if mayShare && int(r.taken.Load())+1 < len(r.ready) && time.Since(began) > soloTime {
			mayShare = false
			r.helper.Go(func() {
				for r.serveNext(r.helpers[:]) {
					continue
				}
			})
		}
	}
	r.helper.Wait()
	clear(r.ready)
	r.ready = r.ready[:0]
}

func (r *reading) serveNext(buf []byte) (found bool) {
	next := int(r.taken.Add(1)) - 1
	if next >= len(r.ready) {
		return false
	}
	r.ready[next].socket.ready(r.ready[next].events, buf)
	return true
}
