package transport

import (
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport/internal/buffer"
)

func (c *conn) Write(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.accepts(p) {
		c.out.Write(c.server.pool, p)
		c.scheduleFlush()
	}
}

func (c *conn) Share(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.accepts(p) {
		c.out.Share(c.server.pool, p)
		c.scheduleFlush()
	}
}

func (c *conn) WriteUrgent(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.accepts(p) {
		c.out.WriteUrgent(c.server.pool, p)
		c.scheduleFlush()
	}
}

func (c *conn) WriteLossy(p []byte, messages int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(p) > 0 && c.backlog() > c.server.lossyBytes && c.sending {
		c.server.ledger.Dropped(c.protocol.Name, reason.Backlog, messages)
	} else if c.accepts(p) {
		c.out.Write(c.server.pool, p)
		c.scheduleFlush()
	}
}

// accepts reports whether p may be queued, and closes a slow consumer.
// It checks the backlog without p, so one message may be larger than the limit.
func (c *conn) accepts(p []byte) bool {
	if len(p) == 0 || !c.isOpen() {
		return false
	}
	if c.backlog() > c.server.flushBytes {
		c.send() // a backlog that only a hold has kept back is not the client's fault
		c.closeIfSlow()
	}
	return c.isOpen() && !c.broken
}

func (c *conn) closeIfSlow() {
	if limit := c.server.config.MaxBacklogBytes; limit > 0 && c.backlog() > limit {
		c.closeLocked(reason.SlowConsumer.Because("the client fell more than %d bytes behind", limit))
		c.cutBacklog()
	}
}

func (c *conn) scheduleFlush() {
	if !c.flushPending && !c.sending {
		c.flushPending = true
		c.server.flusher.add(&c.server.flusher.conns, &c.entry)
	}
}

func (c *conn) flush(batch *writeBatch) (cost int) {
	c.mu.Lock()
	c.flushPending = false
	if batch.add(c) {
		return 1 // the batch unlocks c
	}
	defer c.mu.Unlock()
	backlog := c.backlog()
	c.send()
	return 1 + (backlog-c.backlog())/bytesPerCost
}

func (c *conn) send() {
	if !c.sending && c.backlog() > 0 {
		c.socket.send()
	}
}

// outgoing returns the queue that the socket must send next. The caller holds mu.
// It is empty only if the backlog is, which it may have become because TLS has failed.
func (c *conn) outgoing() *buffer.Queue {
	if c.tls != nil && c.records.Len() == 0 {
		c.encrypt()
	}
	return c.firstQueue()
}

func (c *conn) firstQueue() *buffer.Queue {
	if c.records.Len() > 0 {
		return &c.records
	}
	return &c.out
}

// sent removes bytes that the socket has taken from the backlog. The caller holds mu.
func (c *conn) sent(bytes int) {
	c.firstQueue().Advance(c.server.pool, bytes)
	c.download.sent(c.backlog())
	c.checkDrained()
	if c.backlog() == 0 && !c.isOpen() {
		c.post(eventEnding)
	}
}

// failOutput drops the backlog and all later writes. Input is still read. The caller holds mu.
func (c *conn) failOutput() {
	c.broken = true
	c.hungUp.Store(true)
	c.clearBacklog()
	c.post(eventEnding)
}

func (c *conn) Backlog() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.backlog()
}

// backlog returns how many bytes wait for the socket. The caller holds mu.
func (c *conn) backlog() int { return c.out.Len() + c.records.Len() }

func (c *conn) clearBacklog() (freed int) {
	return c.out.Clear(c.server.pool) + c.records.Clear(c.server.pool)
}

type drainRequest struct {
	level  int
	notify func()
	due    bool
}

func (c *conn) NotifyDrained(level int, notify func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drained = &drainRequest{level: level, notify: notify}
	c.checkDrained()
}

func (c *conn) checkDrained() {
	if c.drained != nil && c.backlog() <= c.drained.level {
		c.drained.due = true
		c.post(eventDrained)
	}
}

func (c *conn) notifyDrained() {
	c.mu.Lock()
	request := c.drained
	due := request != nil && request.due
	if due {
		c.drained = nil
	}
	c.mu.Unlock()
	if due && c.isOpen() {
		defer c.recoverPanic()
		request.notify()
	}
}
