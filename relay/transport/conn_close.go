package transport

import (
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// A slow consumer gets a farewell only if at most maxBytesBeforeFarewell must be sent first.
	maxBytesBeforeFarewell = 64 << 10
	// resetLinger replaces the clock's linger for protocols that end with a reset.
	resetLinger = time.Second
)

func (c *conn) Close(why reason.Reason) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closeLocked(why)
}

func (c *conn) closeLocked(why reason.Reason) {
	if c.isOpen() {
		c.why = new(why)
		c.stage.Store(stageClosing)
		c.post(eventEnding)
	}
}

func (c *conn) evict(why reason.Reason) {
	c.Close(why)
	c.post(eventEnding) // a lingering connection ends at once if the server is closing
}

func (c *conn) shed(why reason.Reason) (freed int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closeLocked(why)
	if c.backlog() == 0 {
		return 0
	}
	freed = c.clearBacklog()
	c.failOutput()
	return freed
}

// mute drops the backlog and all later writes. The connection stays open.
func (c *conn) mute() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.broken = true
	c.clearBacklog()
}

// cutBacklog drops the backlog. It keeps the first chunk if that is small, so
// that the stream ends between two messages and a farewell can follow.
// TLS records stay too, because the client could not decrypt what follows a gap.
func (c *conn) cutBacklog() {
	c.out.Cut(c.server.pool)
	if c.out.Len() > maxBytesBeforeFarewell {
		c.failOutput()
	}
}

func (c *conn) Farewell(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(p) > 0 && c.stage.Load() == stageNotifying && !c.broken {
		c.out.Write(c.server.pool, p)
	}
}

// continueClosing takes a closed connection as far towards stageGone as it can go now.
func (c *conn) continueClosing() {
	if c.stage.CompareAndSwap(stageClosing, stageNotifying) {
		c.notifyClosed()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch c.stage.Load() {
	case stageGone:
		return
	case stageNotifying:
		c.input.Consume(c.server.pool, c.input.Len())
		c.server.pool.Charge(-c.charged)
		c.handler, c.drained = nil, nil
		c.held, c.waited = 0, 0
		c.stage.Store(stageFlushing)
		c.send()
	}
	if c.tls != nil && c.out.Len() == 0 {
		c.endTLS()
	}
	clock, flushed := c.server.clock, c.backlog() == 0
	if c.protocol.Reset {
		clock.linger = min(clock.linger, resetLinger)
	}
	// A goroutineSocket frees its buffers only when it closes, and shedding needs them now.
	_, hasBuffers := c.socket.(*goroutineSocket)
	shedding := hasBuffers && c.slot.shed.Load()
	mayLinger := !c.inputEnded && !c.protocol.Reset && !c.server.closing.Load() && !shedding
	switch {
	case c.server.muted.Load():
		c.destroy(false) // a plain close, as the kernel makes for a dead process
		return
	case c.broken || clock.expired(c.waited, clock.linger):
		c.destroy(c.broken || !flushed)
		return
	case flushed && !mayLinger:
		c.destroy(c.protocol.Reset)
		return
	case flushed && c.stage.Load() == stageFlushing:
		c.stage.Store(stageLingering)
		c.socket.closeWrite()
	}
	c.reading = !c.inputEnded
	c.socket.updateInterest()
}

func (c *conn) notifyClosed() {
	defer c.recoverPanic()
	if c.handler == nil {
		c.server.ledger.Refused(c.protocol.Name, c.addr, *c.why)
	} else {
		c.handler.Closed(*c.why)
	}
}

func (c *conn) destroy(reset bool) {
	c.stage.Store(stageGone)
	c.broken, c.reading = true, false
	c.clearBacklog()
	c.socket.close(reset)
	c.server.admission.release(c.slot)
}
