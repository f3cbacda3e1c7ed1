package longpoll

import (
	"context"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// send queues frames behind those of earlier requests. It returns when the
// handler has had them or the time is up, which slows a client that is over its rate.
func (c *Conn) send(ctx context.Context, frames []byte) reason.Reason {
	consumed, refusal := c.enqueue(frames)
	if consumed != nil {
		c.service.wait(ctx, consumed)
	}
	return refusal
}

func (c *Conn) enqueue(frames []byte) (consumed <-chan struct{}, refusal reason.Reason) {
	c.serving.Lock()
	defer c.serving.Unlock()
	switch {
	case c.isClosed():
		return nil, unknownSession()
	case len(c.input) > c.service.config.MaxBodyBytes:
		return nil, reason.TooManyRequests.Because("earlier messages are still waiting; send these again later")
	}
	c.accept(frames)
	if len(c.input) > 0 && c.consumed == nil {
		c.consumed = make(chan struct{})
	}
	return c.consumed, reason.Reason{}
}

// accept feeds frames to the handler, and keeps those that it is not ready for.
func (c *Conn) accept(frames []byte) {
	c.input = append(c.input, frames...)
	c.virtual.Charge(len(frames))
	c.feed()
}

// Pause holds input back until Resume.
func (c *Conn) Pause() { c.paused = true }

// Resume has the handler fed the held input soon.
func (c *Conn) Resume() {
	go func() {
		c.serving.Lock()
		defer c.serving.Unlock()
		c.paused = false
		c.feed()
	}()
}

func (c *Conn) feed() {
	if !c.paused && !c.isClosed() {
		c.recoverPanic(func() { c.consume(c.handler.Feed(c.input)) })
	}
}

// recoverPanic makes a panic in the handler end only this session.
func (c *Conn) recoverPanic(call func()) {
	defer func() {
		if cause := recover(); cause != nil {
			c.Close(reason.InternalError.Because("the server failed to handle this session: %v", cause))
		}
	}()
	call()
}

func (c *Conn) consume(bytes int) {
	c.virtual.Charge(-bytes)
	c.input = c.input[bytes:]
	if len(c.input) > 0 {
		return
	}
	c.input = nil
	c.wakeSends()
}

func (c *Conn) wakeSends() {
	if c.consumed != nil {
		close(c.consumed)
		c.consumed = nil
	}
}
