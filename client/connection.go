package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	maxOwedPongs     = 16
	maxControlFrames = 4096
)

// A connection is one socket to the relay, with the goroutines that read, write and watch it.
type connection struct {
	session  *session
	link     link
	endpoint endpoint
	watchdog watchdog
	// forResuming is false for the session's first connection.
	forResuming bool
	// ctx ends, with the cause, when the connection does.
	ctx    context.Context
	cancel context.CancelCauseFunc
	// wake tells the writer that there may be a frame for it.
	wake chan struct{}
	// moveWanted has where the relay wants the client: nil for any of the game's addresses.
	moveWanted chan *endpoint
	// accepted is closed when the session resumes on this connection.
	accepted chan struct{}
	// blastBit is set by the first session notice: from then on blasts are marked on TCP too.
	blastBit atomic.Bool
	datagrams

	// Under client.mu. Control frames bypass the outbox, so that the reader never waits for the writer.
	control     []wire.Frame
	owedPongs   int
	probeWanted bool
	// refused is set if the relay has denied a resume request, which then changed nothing.
	refused  bool
	sampling sampling

	// Only the reader uses these: why the next denial or leave happens, and why the relay is about to close.
	noticeReason, disconnectReason Reason
	// seatNotice and stateNotice wait for their joined message.
	seatNotice, stateNotice notice
}

// dial opens a connection. The context bounds only the dialing.
func (s *session) dial(ctx context.Context, to endpoint) (*connection, error) {
	c := &connection{
		session: s, endpoint: to,
		wake: make(chan struct{}, 1), moveWanted: make(chan *endpoint, 1), accepted: make(chan struct{}),
	}
	c.watchdog.answered = make(chan struct{})
	options := s.client.options
	l, remote, err := dialLink(ctx, to, options, func() { c.watchdog.heard.Store(true) })
	if err != nil {
		return nil, err
	}
	c.link = l
	c.udpAddrs = udpAddrs(to, remote, options)
	c.ctx, c.cancel = context.WithCancelCause(s.ctx)
	return c, nil
}

func (c *connection) start() {
	workers := &c.session.workers
	workers.Go(c.writeLoop)
	workers.Go(func() { c.end(c.readLoop()) })
	workers.Go(func() {
		c.end(c.watch())
		c.link.abort()
	})
}

// end closes the connection. Only the first cause counts.
func (c *connection) end(cause error) { c.cancel(fmt.Errorf("%w: %w", ErrDisconnected, cause)) }

// readLoop returns why the connection ended.
func (c *connection) readLoop() error {
	for {
		decoded, err := c.read()
		switch {
		case err != nil && c.disconnectReason != Reason{}:
			return c.disconnectReason
		case errors.Is(err, io.EOF):
			return errors.New("it closed the connection")
		case err != nil:
			return err
		}
		c.watchdog.busy.Store(true)
		c.watchdog.spoke.Store(false)
		if c.isCandidate() {
			c.receiveAsCandidate(decoded)
		} else {
			c.receive(decoded)
		}
		c.watchdog.heard.Store(true)
		c.watchdog.busy.Store(false)
	}
}

// read reports what it cannot take as a protocol error, since a resume would bring the same frame again.
func (c *connection) read() (any, error) {
	f, err := c.link.read()
	if errors.Is(err, wire.ErrTooLarge) || errors.Is(err, wire.ErrEmpty) || errors.Is(err, errTextMessage) {
		return nil, Reason{Code: "protocol_error", Text: err.Error()}
	}
	if err != nil {
		return nil, err
	}
	if c.blastBit.Load() {
		f = f.WithBlastBit()
	}
	decoded, err := wire.Decode(f)
	if err != nil {
		return nil, Reason{Code: "protocol_error", Text: err.Error()}
	}
	return decoded, nil
}

// update makes a change only if the session is still on this connection. It
// waits while a resume request on another connection is undecided.
func (c *connection) update(change func() Event) {
	s := c.session
	for {
		var undecided <-chan struct{}
		s.update(func() Event {
			if s.conn != c {
				return nil
			}
			if s.candidate != nil {
				undecided = s.decided
				return nil
			}
			return change()
		})
		if undecided == nil {
			return
		}
		<-undecided
	}
}

// sendControl needs client.mu.
func (c *connection) sendControl(f wire.Frame) {
	if len(c.control) == maxControlFrames {
		c.end(fmt.Errorf("it has not read the last %d acknowledgements", maxControlFrames))
		return
	}
	c.control = append(c.control, f)
	signal(c.wake)
}

func (c *connection) sendPong() {
	c.session.client.mu.Lock()
	defer c.session.client.mu.Unlock()
	c.owedPongs = min(c.owedPongs+1, maxOwedPongs)
	signal(c.wake)
}

// writeLoop does not report a failed write. The reader fails too, after it has read why the relay closed.
func (c *connection) writeLoop() {
	closing := c.session.closing.Done()
	for {
		f, next := c.nextFrame()
		switch next {
		case writeFrame:
			if c.link.write(f) != nil {
				return
			}
			continue
		case finishLink:
			_ = c.link.flush()
			c.link.finish()
			return
		case waitForFrame:
		}
		if c.link.flush() != nil {
			return
		}
		select {
		case <-c.wake:
		case <-closing:
			closing = nil
		case <-c.ctx.Done():
			return
		}
	}
}

// A writerStep is what a connection's writer does next.
type writerStep int

const (
	waitForFrame writerStep = iota
	writeFrame
	finishLink
)

func (c *connection) nextFrame() (wire.Frame, writerStep) {
	s := c.session
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	current := s.conn == c
	switch {
	case current && s.candidate != nil:
		return wire.Frame{}, waitForFrame
	case current && s.saidGoodbye:
		return wire.Frame{}, finishLink
	case len(c.control) > 0:
		return shift(&c.control), writeFrame
	case c.owedPongs > 0:
		c.owedPongs--
		return wire.Pong(), writeFrame
	case !current || !s.isLive():
		return wire.Frame{}, waitForFrame
	case c.probeWanted:
		c.probeWanted = false
		return c.watchdog.nextProbe(), writeFrame
	}
	if f, ok := s.takeFrame(); ok {
		c.probeWanted = c.watchdog.probeIsDue(f)
		return f, writeFrame
	}
	if s.closing.Err() == nil {
		return wire.Frame{}, waitForFrame
	}
	s.saidGoodbye = true
	if !s.hasTicket() {
		return wire.Frame{}, finishLink
	}
	return relayRequest(map[string]string{"request": "goodbye"}), writeFrame
}
