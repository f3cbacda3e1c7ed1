package transport

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// readBytes is the most that one connection reads in one round.
	readBytes = 64 << 10
	// helperDelay is how long a loop reads alone before a second core is worth waking.
	helperDelay = 200 * time.Microsecond
)

// A readPhase is the first half of a loop's round: it serves each ready socket once.
type readPhase struct {
	ready  []readySocket
	next   atomic.Int32 // index into ready
	helper sync.WaitGroup

	loopBuf, helperBuf [readBytes]byte
}

type readySocket struct {
	socket *epollSocket
	events uint32
}

func (r *readPhase) add(s *epollSocket, events uint32) {
	r.ready = append(r.ready, readySocket{s, events})
}

// run serves all ready sockets. If that takes long, a helper goroutine serves some of them.
func (r *readPhase) run(mayStartHelper bool) {
	r.next.Store(0)
	began := time.Now()
	for r.serveNext(r.loopBuf[:]) {
		if mayStartHelper && int(r.next.Load())+1 < len(r.ready) && time.Since(began) > helperDelay {
			mayStartHelper = false
			r.helper.Go(r.help)
		}
	}
	r.helper.Wait()
	clear(r.ready)
	r.ready = r.ready[:0]
}

func (r *readPhase) help() {
	for r.serveNext(r.helperBuf[:]) {
		continue
	}
}

func (r *readPhase) serveNext(buf []byte) (found bool) {
	i := int(r.next.Add(1)) - 1
	if i >= len(r.ready) {
		return false
	}
	r.ready[i].socket.handleEvents(r.ready[i].events, buf)
	return true
}
