package cluster

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/cluster/internal/lanes"
	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
	"github.com/bobbin-relay/bobbin/cluster/internal/pace"
)

var (
	errSilent     = errors.New("no heartbeat")
	errGoodbye    = errors.New("the node has shut down")
	errBacklog    = errors.New("the link's backlog is full")
	errSuperseded = errors.New("the node has dialled again")
)

// batchStream is either end of an Exchange call.
type batchStream interface {
	Send(*linkpb.Batch) error
	Recv() (*linkpb.Batch, error)
}

// A stream is one Exchange call after both hellos. Ending its context
// unblocks its reader and its writer.
type stream struct {
	batches batchStream
	queue   *lanes.Queue
	gate    *pace.Gate
	ctx     context.Context
	end     context.CancelCauseFunc

	heartbeatDue, goodbye atomic.Bool
}

func (n *Node) newStream(ctx context.Context, lossy bool) *stream {
	s := &stream{queue: lanes.NewQueue(maxLinkBacklogBytes), gate: n.pacer.NewGate()}
	if lossy {
		s.queue = lanes.NewQueue(maxDatagramBacklogBytes)
	}
	s.ctx, s.end = context.WithCancelCause(ctx)
	return s
}

// push queues a frame, and reports whether there was room. A lazy one waits for others to go with.
func (s *stream) push(lane int, lazy bool, head []byte, parts ...[]byte) bool {
	waiting, queued := s.queue.Push(lane, head, parts...)
	s.requestWrite(waiting, lazy)
	return queued
}

func (s *stream) requestWrite(waitingBytes int, lazy bool) {
	switch {
	case waitingBytes >= lanes.FullBatchBytes || s.goodbye.Load():
		s.gate.Open()
	case lazy:
		s.gate.RequestLazily()
	default:
		s.gate.Request()
	}
}

// writeLoop sends one batch each time that the gate opens. Each stream has its
// own, because Send blocks while the other node does not read.
func (s *stream) writeLoop(m *metrics) {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.gate.Opened():
		}
		s.gate.Pass()
		batch := &linkpb.Batch{Pieces: s.queue.Take()}
		goodbye := s.goodbye.Load()
		left := s.queue.Len()
		if left > 0 {
			s.requestWrite(left, false)
		}
		batch.Goodbye = goodbye && left == 0
		heartbeat := s.heartbeatDue.Swap(false)
		if !heartbeat && len(batch.Pieces) == 0 && !batch.Goodbye {
			continue
		}
		m.sentBatches.Inc()
		m.sentBytes.Add(float64(len(batch.Pieces)))
		if err := s.batches.Send(batch); err != nil {
			return // readLoop gets the cause
		}
	}
}

// readLoop passes frames to receive until the stream ends, and returns the cause.
func (s *stream) readLoop(batcher Batcher, onBatch func(), receive func(lane int, frame []byte) error) error {
	assembler := lanes.Assembler{MaxFrameBytes: maxLinkBacklogBytes}
	feed := func(pieces []byte) error {
		if batcher != nil {
			batcher.Hold()
			defer batcher.Release()
		}
		return assembler.Feed(pieces, receive)
	}
	for s.ctx.Err() == nil {
		batch, err := s.batches.Recv()
		if err == nil {
			onBatch()
			err = feed(batch.Pieces)
		}
		if err == nil && batch.Goodbye {
			err = errGoodbye
		}
		if err != nil {
			s.end(err)
		}
	}
	return context.Cause(s.ctx)
}

func (s *stream) sendHeartbeat() {
	s.heartbeatDue.Store(true)
	s.gate.RequestLazily() // any batch will do
}

func (s *stream) sayGoodbye() {
	s.goodbye.Store(true)
	s.gate.Open()
}
