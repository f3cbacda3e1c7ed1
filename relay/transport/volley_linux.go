package transport

import (
	"log/slog"
	"sync"

	"github.com/bobbin-relay/bobbin/relay/transport/internal/aio"
)

const (
	// minVolley is the number of writes from which a volley's two system calls are a saving.
	minVolley = 3
	// maxVolleys keeps a node's share of the host's fs.aio-max-nr small.
	maxVolleys = 16
)

// A volley sends the small backlogs of many connections with one system call.
// A nil volley takes none.
//
// It keeps them locked until then, so that no descriptor is closed under it.
// That cannot deadlock: nothing else locks two, and none is in two batches at once.
type volley struct {
	writer *aio.Writer
	count  int
	conns  [aio.MaxWrites]*conn
	writes [aio.MaxWrites]aio.Write
}

// enlist reports whether it has taken over the locked conn, to send its backlog and unlock it.
func (v *volley) enlist(c *conn) bool {
	p, isPolled := c.socket.(*polled)
	size := c.out.Len()
	if v == nil || !isPolled || c.sending || size == 0 || size > bytesPerEffort || len(c.out.Front()) < size {
		return false
	}
	v.conns[v.count], v.writes[v.count] = c, aio.Write{FD: p.fd, Data: c.out.Front()}
	if v.count++; v.count == len(v.conns) {
		v.fire()
	}
	return true
}

func (v *volley) fire() {
	if v.count >= minVolley {
		v.writer.Write(v.writes[:v.count])
	}
	for i, c := range v.conns[:v.count] {
		if written := v.writes[i].Written; written > 0 {
			c.sent(written)
		}
		c.send() // what is left, if anything: a plain write learns why
		c.mu.Unlock()
		v.conns[i], v.writes[i] = nil, aio.Write{}
	}
	v.count = 0
}

// volleys lends out volleys, which it makes as they are needed. The zero value has none.
type volleys struct {
	log *slog.Logger

	mu     sync.Mutex
	idle   []*volley
	unmade int
	closed bool
}

func (vs *volleys) init(log *slog.Logger) {
	vs.log, vs.unmade = log, maxVolleys
	v := vs.take()
	if v == nil {
		return
	}
	if err := v.writer.Probe(); err != nil {
		v.writer.Close()
		vs.makeNoMore(err)
		return
	}
	vs.finish(v)
}

func (vs *volleys) makeNoMore(cause error) {
	vs.unmade = 0
	vs.log.Info("writing to sockets one at a time, which takes more CPU", "cause", cause)
}

// take returns nil if there is none to be had.
func (vs *volleys) take() (v *volley) {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	if last := len(vs.idle) - 1; last >= 0 {
		v, vs.idle = vs.idle[last], vs.idle[:last]
		return v
	}
	if vs.unmade == 0 {
		return nil
	}
	writer, err := aio.Open()
	if err != nil {
		vs.makeNoMore(err)
		return nil
	}
	vs.unmade--
	return &volley{writer: writer}
}

// finish fires a volley and takes it back.
func (vs *volleys) finish(v *volley) {
	if v == nil {
		return
	}
	v.fire()
	vs.mu.Lock()
	defer vs.mu.Unlock()
	if vs.closed {
		v.writer.Close()
	} else {
		vs.idle = append(vs.idle, v)
	}
}

func (vs *volleys) close() {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	var closing sync.WaitGroup
	for _, v := range vs.idle {
		closing.Go(v.writer.Close)
	}
	closing.Wait()
	vs.idle, vs.unmade, vs.closed = nil, 0, true
}
