package transport

import (
	"log/slog"
	"sync"

	"github.com/bobbin-relay/bobbin/relay/transport/internal/aio"
)

const (
	// A batch costs two system calls, so it pays only from minBatchWrites writes.
	minBatchWrites = 3
	// maxWriteBatches keeps a node's share of the host's fs.aio-max-nr small.
	maxWriteBatches = 16
)

// A writeBatch sends the small backlogs of many connections with one io_submit.
// A nil writeBatch accepts no connection.
//
// Its connections stay locked until it is submitted, so that none of their
// descriptors can be closed. This cannot deadlock: no other code locks two
// connections, and a connection is in at most one flush at a time.
type writeBatch struct {
	writer *aio.Writer
	count  int
	conns  [aio.MaxWrites]*conn
	writes [aio.MaxWrites]aio.Write
}

// add takes a locked conn. If it reports true, the batch sends the backlog and unlocks the conn.
func (b *writeBatch) add(c *conn) bool {
	s, isEpoll := c.socket.(*epollSocket)
	if b == nil || !isEpoll || c.sending {
		return false
	}
	if c.backlog() > bytesPerCost {
		return false
	}
	out := c.outgoing()
	if out.Len() == 0 || len(out.Front()) < c.backlog() {
		return false
	}
	b.conns[b.count] = c
	b.writes[b.count] = aio.Write{FD: s.fd, Data: out.Front()}
	b.count++
	if b.count == len(b.conns) {
		b.submit()
	}
	return true
}

func (b *writeBatch) submit() {
	if b.count >= minBatchWrites {
		b.writer.Write(b.writes[:b.count])
	}
	for i, c := range b.conns[:b.count] {
		if written := b.writes[i].Written; written > 0 {
			c.sent(written)
		}
		c.send() // a plain write sends what is left, or gets the error that the batch hid
		c.mu.Unlock()
		b.conns[i], b.writes[i] = nil, aio.Write{}
	}
	b.count = 0
}

// A writeBatchPool creates batches on demand and reuses them. The zero value never has one.
type writeBatchPool struct {
	log *slog.Logger

	mu        sync.Mutex
	idle      []*writeBatch
	canCreate int
	closed    bool
}

func (p *writeBatchPool) init(log *slog.Logger) {
	p.log, p.canCreate = log, maxWriteBatches
	b := p.get()
	if b == nil {
		return
	}
	if err := b.writer.Probe(); err != nil {
		b.writer.Close()
		p.stopCreating(err)
		return
	}
	p.submitAndPut(b)
}

func (p *writeBatchPool) stopCreating(cause error) {
	p.canCreate = 0
	p.log.Info("writing to sockets one at a time, which takes more CPU", "cause", cause)
}

// get returns nil if no batch is available.
func (p *writeBatchPool) get() *writeBatch {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		b := p.idle[last]
		p.idle = p.idle[:last]
		return b
	}
	if p.canCreate == 0 {
		return nil
	}
	writer, err := aio.Open()
	if err != nil {
		p.stopCreating(err)
		return nil
	}
	p.canCreate--
	return &writeBatch{writer: writer}
}

func (p *writeBatchPool) submitAndPut(b *writeBatch) {
	if b == nil {
		return
	}
	b.submit()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		b.writer.Close()
	} else {
		p.idle = append(p.idle, b)
	}
}

func (p *writeBatchPool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	var closing sync.WaitGroup // each Close takes milliseconds
	for _, b := range p.idle {
		closing.Go(b.writer.Close)
	}
	closing.Wait()
	p.idle = nil
	p.canCreate = 0
	p.closed = true
}
