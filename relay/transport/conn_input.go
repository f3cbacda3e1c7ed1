package transport

import (
	"errors"
	"io"
	"syscall"
	"time"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

// readAhead is how much a paused connection still reads. A short pause then
// needs no epoll_ctl, and the server notices a client that closes.
const readAhead = 16 << 10

func (c *conn) Pause() { c.paused = true }

func (c *conn) Resume() { c.post(eventResume) }

func (c *conn) Silence() time.Duration { return time.Duration(c.silence) * c.server.clock.interval }

// receive takes one read. The engine may reuse data afterwards.
func (c *conn) receive(data []byte) {
	if !c.isOpen() {
		return
	}
	c.resetIdle()
	if pool := c.server.pool; c.input.Len() == 0 {
		c.input.Append(pool, data[c.feed(data):])
	} else {
		c.input.Append(pool, data)
		c.input.Consume(pool, c.feed(c.input.Bytes()))
	}
	c.checkInput()
}

func (c *conn) resetIdle() { c.silence, c.idle = 0, 0 }

func (c *conn) resume() {
	c.paused = false
	if consumed := c.feed(c.input.Bytes()); consumed > 0 {
		c.input.Consume(c.server.pool, consumed)
		c.waited = 0
	}
}

func (c *conn) feed(data []byte) (consumed int) {
	defer c.recoverPanic()
	for !c.paused && c.isOpen() {
		n := c.handler.Feed(data)
		data = data[n:] // panics if the handler miscounts
		consumed += n
		if n == 0 || len(data) == 0 {
			break
		}
	}
	return consumed
}

// endInput handles the error or EOF that ends the input.
func (c *conn) endInput(err error) {
	c.inputEnded = true
	c.hungUp.Store(true)
	switch why := readErrorReason(err); {
	case !c.isOpen():
		c.continueClosing()
	case why.Code != reason.ClientClosed:
		c.Close(why)
		c.continueClosing()
	default:
		c.checkInput()
	}
}

// readErrorReason counts a reset as a normal close, because a client that closes with unread input sends one.
func readErrorReason(err error) reason.Reason {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) {
		return clientClosed()
	}
	return reason.Of(err, reason.NetworkError)
}

func clientClosed() reason.Reason {
	return reason.Reason{Code: reason.ClientClosed, Text: "the client closed the connection"}
}

// checkInput looks at the unconsumed input, and closes the connection or stops reading if it must.
func (c *conn) checkInput() {
	size, limit := c.input.Len(), c.protocol.MaxInputBytes
	switch {
	case c.inputEnded && (!c.paused || size == 0):
		c.Close(clientClosed())
	case !c.paused && limit > 0 && size > limit:
		c.Close(reason.MessageTooLarge.Because("a message may take at most %d bytes", limit))
	}
	reading := !c.inputEnded && (!c.paused || size < readAhead)
	charge := c.input.Cap()
	if reading != c.reading || charge != c.inputCharged {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.held += charge - c.inputCharged
		c.inputCharged, c.reading = charge, reading
		c.socket.updateInterest()
	}
}

func (c *conn) tick() {
	if !c.isOpen() {
		c.waited++
		return
	}
	if why := c.advanceTimers(); !why.IsZero() {
		c.Close(why)
		return
	}
	defer c.recoverPanic()
	c.handler.Tick(time.Now())
}

// advanceTimers counts one tick. It returns a reason to close if a time-out has expired.
func (c *conn) advanceTimers() reason.Reason {
	clock, config := c.server.clock, &c.server.config
	if c.paused {
		if c.hungUp.Load() {
			c.waited++
			if clock.expired(c.waited, clock.hangupTimeout) {
				return clientClosed()
			}
		}
		return reason.Reason{}
	}
	c.silence++
	c.idle++
	if c.isDownloading() {
		c.idle = 0
	}
	if !c.established.Load() {
		c.age++
		if clock.expired(c.age, config.HandshakeTimeout) {
			return handshakeTimeout(config)
		}
	}
	if clock.expired(c.idle, config.IdleTimeout) {
		return reason.IdleTimeout.Because("the client sent nothing for %s", config.IdleTimeout)
	}
	return reason.Reason{}
}

func handshakeTimeout(config *Config) reason.Reason {
	return reason.HandshakeTimeout.Because("the client did not complete its handshake within %s", config.HandshakeTimeout)
}
