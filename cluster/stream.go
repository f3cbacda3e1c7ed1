package cluster

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/cluster/internal/lanes"
	"github.com/bobbin-relay/bobbin/cluster/internal/linkpb"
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
	ctx     context.Context
	end     context.CancelCauseFunc

	heartbeatDue, goodbye atomic.Bool
}

func newStream(ctx context.Context, lossy bool) *stream {
	s := &stream{queue: lanes.NewQueue(maxLinkBacklogBytes)}
	if lossy {
		s.queue = lanes.NewQueue(maxDatagramBacklogBytes)
	}
	s.ctx, s.end = context.WithCancelCause(ctx)
	return s
}

// writeLoop sends all that was queued during the previous send as one batch. So
// it batches under load, and adds no delay to a quiet link.
func (s *stream) writeLoop(m *metrics) {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.queue.Ready():
		}
		batch := &linkpb.Batch{Pieces: s.queue.Take()}
		batch.Goodbye = s.goodbye.Load() && s.queue.Len() == 0
		heartbeat := s.heartbeatDue.Swap(false)
		if !heartbeat && len(batch.Pieces) == 0 && !batch.Goodbye {
			continue
		}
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
	s.queue.Wake()
}

func (s *stream) sayGoodbye() {
	s.goodbye.Store(true)
	s.queue.Wake()
}
