package telehash

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

const (
	busyTick, idleTick = 50 * time.Millisecond, time.Second
	// maxElapsed keeps a node that was paused from blaming its clients for the silence.
	maxElapsed = 2 * idleTick
)

// run is a proven line's goroutine.
func (c *conn) run(ctx context.Context, previous *conn) {
	c.sw.activeLines.Add(1)
	defer c.sw.activeLines.Add(-1)
	defer close(c.done)
	defer c.virtual.Leave()
	c.replaceOlderLines(previous)
	why := c.serve(ctx)
	c.cancel(nil)
	c.sw.lines.remove(c)
	// Close the peer first, so that its names are free when the client joins again.
	if c.session != nil {
		c.session.peer.Close(why)
	}
	if why == c.ending {
		c.handOver()
	}
}

// serve returns why the line has ended.
func (c *conn) serve(ctx context.Context) (why reason.Reason) {
	defer func() {
		if cause := recover(); cause != nil {
			c.sw.config.Logger.Error("a telehash line panicked", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
			why = reason.InternalError.Because("the server failed to handle this line")
		}
	}()
	timer := time.NewTimer(idleTick)
	defer timer.Stop()
	for last := time.Now(); ctx.Err() == nil; {
		now := time.Now()
		busy := c.step(min(now.Sub(last), maxElapsed))
		last = now
		if !c.ending.IsZero() && !c.hasOpenSeat() {
			return c.ending
		}
		if busy {
			timer.Reset(busyTick)
		} else {
			timer.Reset(idleTick)
		}
		select {
		case <-c.wake:
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return reason.Of(context.Cause(ctx), reason.InternalError)
}

// step does all that is due, and reports whether the line needs the quick tick.
func (c *conn) step(elapsed time.Duration) (busy bool) {
	c.tickSeats(elapsed)
	c.silence += elapsed
	c.readMail()
	for _, a := range c.takeInbox() {
		c.path, c.liveness = a.from, liveness{}
		c.receive(a.plain)
	}
	c.callHub()
	c.checkLiveness()
	if c.sw.draining.Load() {
		c.end(shuttingDown())
	}
	if c.cipher.Worn() {
		c.end(reason.LineReplaced.Because("the line has used up its nonces; join again"))
	}
	if why := c.eviction.Load(); why != nil {
		c.abort(*why)
	}
	backlog, busy := c.flushSeats()
	c.account(backlog)
	return busy
}

func (c *conn) account(backlog int) {
	if c.session != nil {
		c.session.mailbox.setQueued(backlog)
	}
	if held := backlog + c.heldBytes; held != c.charged {
		c.virtual.Charge(held - c.charged)
		c.charged = held
	}
}

// end closes the line's channels, after which the client is offered a new line.
func (c *conn) end(why reason.Reason) {
	if c.ending.IsZero() {
		c.ending = why
		c.failSeats(why)
	}
}

// abort ends the line at once.
func (c *conn) abort(why reason.Reason) {
	for _, s := range c.seats {
		c.abortSeat(s, why)
	}
	c.cancel(why)
}

type liveness struct {
	silence, pingedAt time.Duration
}

// checkLiveness pings with a path request, which every switch answers, since a
// client's own keep-alives may be further apart than the idle time-out.
func (c *conn) checkLiveness() {
	timeout := c.sw.config.IdleTimeout
	switch {
	case timeout == 0:
	case c.silence >= timeout:
		c.abort(reason.IdleTimeout.Because("nothing has arrived for %v", timeout))
	case c.silence >= timeout/2 && c.silence-c.pingedAt >= timeout/10:
		c.pingedAt = c.silence
		c.write(c.ids.next(), packet.Frame{Type: pathType})
	}
}
