package longpoll

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

// A Conn makes one session's requests look like a connection. Its exported methods
// behave like those of [transport.Conn]. What is written must be in the JSON framing.
type Conn struct {
	service *Service
	id      sessionID
	addr    netip.AddrPort
	virtual *transport.VirtualConn

	// serving is held while the handler runs, and guards this group.
	serving  sync.Mutex
	handler  Handler
	input    []byte
	consumed chan struct{} // closed when the input has run out
	paused   bool

	mu          sync.Mutex
	output      []byte
	wake        chan struct{} // of the poll that is waiting
	polls       int           // so far
	requests    int           // in progress
	silence     time.Duration
	established bool
	closed      bool
	ended       bool // the handler has had its last call
}

// RemoteAddr returns the address from which /init came.
func (c *Conn) RemoteAddr() netip.AddrPort { return c.addr }

// Write queues a copy of p for the next poll.
func (c *Conn) Write(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch limit := c.service.config.MaxBacklogBytes; {
	case c.closed:
	case len(c.output) > limit || len(c.output)+len(p) > maxAnswerBytes:
		c.takeOutput()
		c.close(reason.SlowConsumer.Because("more than %d bytes are waiting for a poll", limit))
	default:
		c.queue(p)
	}
}

// Share is Write, since a poll's answer is one piece.
func (c *Conn) Share(p []byte) { c.Write(p) }

// WriteLossy is Write unless the client is behind.
func (c *Conn) WriteLossy(p []byte, messages int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.output)+len(p) > c.service.config.MaxBacklogBytes/2 {
		c.service.config.Ledger.Dropped(channel.Lacewing.String(), reason.Backlog, messages)
	} else if !c.closed {
		c.queue(p)
	}
}

// Farewell queues last words.
func (c *Conn) Farewell(p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.queue(p)
}

// Established notes that the client has been accepted.
func (c *Conn) Established() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.established = true
}

// Close ends the session. The first reason stands.
func (c *Conn) Close(why reason.Reason) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.close(why)
}

// evict is Close for a session whose memory is no longer accounted for.
func (c *Conn) evict(why reason.Reason) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.output = nil // not takeOutput: the charges are already released, and c.virtual may still be nil
	c.close(why)
}

func (c *Conn) close(why reason.Reason) {
	if !c.closed {
		c.closed = true
		go c.end(why) // the caller may hold the hub's locks
	}
}

func (c *Conn) end(why reason.Reason) {
	c.serving.Lock()
	defer c.serving.Unlock()
	c.consume(len(c.input))
	c.recoverPanic(func() { c.handler.Closed(why) })

	c.mu.Lock()
	c.ended, c.silence = true, 0
	c.wakePoll()
	c.mu.Unlock()
	if why.Code == reason.ClientClosed {
		c.service.forget(c)
	}
}

func (c *Conn) isClosed() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closed
}

func (c *Conn) queue(p []byte) {
	c.output = append(c.output, p...)
	c.virtual.Charge(len(p))
	c.wakePoll()
}

func (c *Conn) takeOutput() []byte {
	output := c.output
	c.output = nil
	c.virtual.Charge(-len(output))
	return output
}

func (c *Conn) wakePoll() {
	if c.wake != nil {
		close(c.wake)
		c.wake = nil
	}
}

// poll waits for messages, and returns none if the time is up or a newer poll has come.
func (c *Conn) poll(ctx context.Context) (messages []byte, last bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wakePoll()
	c.polls++
	if number := c.polls; len(c.output) == 0 && !c.ended {
		wake := make(chan struct{})
		c.wake = wake
		c.mu.Unlock()
		c.service.wait(ctx, wake)
		c.mu.Lock()
		if number != c.polls || ctx.Err() != nil {
			return nil, false
		}
	}
	return c.takeOutput(), c.ended
}

func (s *Service) wait(ctx context.Context, done <-chan struct{}) {
	select {
	case <-done:
	case <-ctx.Done():
	case <-time.After(s.hold):
	}
}

// beginRequest stops the session's timers until the function that it returns is called.
func (c *Conn) beginRequest() (endRequest func()) {
	count := func(change int) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.requests += change
		if !c.ended {
			c.silence = 0
		}
	}
	count(1)
	return func() { count(-1) }
}

func (c *Conn) tick(elapsed time.Duration) {
	config := &c.service.config
	c.mu.Lock()
	if c.requests == 0 || c.ended {
		c.silence += elapsed
	}
	expired := func(limit time.Duration) bool { return limit > 0 && c.silence > limit }
	switch {
	case (c.polls == 0 || !c.established) && expired(config.HandshakeTimeout):
		c.close(reason.HandshakeTimeout.Because("no poll came within %v of init", config.HandshakeTimeout))
	case expired(config.IdleTimeout):
		c.close(reason.IdleTimeout.Because("no request came for %v", config.IdleTimeout))
	}
	abandoned := c.ended && c.silence > lingerTime
	c.mu.Unlock()
	if abandoned {
		c.service.forget(c)
	}
}
