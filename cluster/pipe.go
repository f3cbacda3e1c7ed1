package cluster

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

var errNotDialled = errors.New("the node has not dialled")

// A pipe carries one kind of traffic to and from one other node. It has one stream
// at a time, and replaces a stream that breaks.
type pipe struct {
	link     *link
	lossy    bool
	accepted chan *stream // from the server, if the other node is the one that dials
	current  atomic.Pointer[stream]
	missed   atomic.Int32 // heartbeats in a row
}

// connect makes one attempt, of bounded length, to get a stream.
func (p *pipe) connect(ctx context.Context) (*stream, error) {
	l := p.link
	if l.isDialer {
		return l.node.dial(ctx, l.identity.Load(), p.lossy)
	}
	select {
	case s := <-p.accepted:
		return s, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(l.node.config.heartbeatInterval() / 10):
		return nil, errNotDialled
	}
}

// offer passes an incoming stream to the pending call of connect.
func (p *pipe) offer(s *stream) {
	if old := p.current.Load(); old != nil {
		old.end(errSuperseded)
	}
	select {
	case p.accepted <- s:
	case <-s.ctx.Done():
	case <-time.After(p.link.node.config.LinkTimeout):
		s.end(errSilent)
	}
}

// serve runs a stream until it ends, and returns the cause. It calls onConnect
// once frames can be sent, and before any is received.
func (p *pipe) serve(s *stream, onConnect func(), receive func(lane int, frame []byte) error) error {
	n := p.link.node
	resetMissed := func() { p.missed.Store(0) }
	resetMissed()
	stop := context.AfterFunc(p.link.ctx, func() { s.end(context.Canceled) })
	defer stop()
	p.current.Store(s)
	defer p.current.Store(nil)
	n.running.Go(func() { s.writeLoop(n.metrics) })
	onConnect()
	return s.readLoop(n.config.Batcher, resetMissed, receive)
}

// tick sends a heartbeat, or ends the stream if too many were missed.
func (p *pipe) tick() {
	p.missed.Add(1)
	s := p.current.Load()
	switch {
	case s == nil:
	case p.silentFor(heartbeatsPerTimeout):
		s.end(errSilent)
	default:
		s.sendHeartbeat()
	}
}

func (p *pipe) silentFor(heartbeats int32) bool { return p.missed.Load() > heartbeats }
