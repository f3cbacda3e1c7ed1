package backend

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/backend/internal/brokerpb"
)

const (
	batchBytes = 256 << 10
	retryPause = 100 * time.Millisecond
)

// An eventForwarder sends events to one other node. It makes one call at a time,
// which keeps the events in order and batches them under load.
type eventForwarder struct {
	broker *Broker
	to     cluster.NodeID
	ctx    context.Context
	stop   context.CancelFunc

	mu      sync.Mutex
	queue   []queuedParcel
	bytes   int
	missed  map[uint64]bool // the subscribers that have yet to be told of a loss
	running bool
}

// A queuedParcel holds either an event or a flush marker. The marker's channel is
// closed once everything queued before it has been sent.
type queuedParcel struct {
	parcel  *brokerpb.Parcel
	size    int
	flushed chan struct{}
}

func newEventForwarder(b *Broker, to cluster.NodeID) *eventForwarder {
	f := &eventForwarder{broker: b, to: to, missed: map[uint64]bool{}}
	f.ctx, f.stop = context.WithCancel(context.Background())
	return f
}

// push never blocks.
func (f *eventForwarder) push(parcel *brokerpb.Parcel, size int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if exceedsLimit(f.bytes, size, f.broker.config.MaxBacklogBytes) {
		f.recordLoss(parcel)
		return
	}
	f.queue = append(f.queue, queuedParcel{parcel: parcel, size: size})
	f.bytes += size
	if !f.running {
		f.running = true
		go f.run()
	}
}

// exceedsLimit reports whether size more bytes would overfill a queue. An empty
// queue takes one event of any size, so that a large event can always be sent.
func exceedsLimit(queued, size, limit int) bool {
	return limit > 0 && queued > 0 && queued+size > limit
}

func (f *eventForwarder) recordLoss(parcels ...*brokerpb.Parcel) {
	for _, parcel := range parcels {
		f.missed[parcel.GetSubscriber()] = true
	}
	f.broker.metrics.lost.Add(float64(len(parcels)))
}

// flush waits until what is queued now has been sent.
func (f *eventForwarder) flush(ctx context.Context) error {
	f.mu.Lock()
	if !f.running {
		f.mu.Unlock()
		return nil
	}
	flushed := make(chan struct{})
	f.queue = append(f.queue, queuedParcel{flushed: flushed})
	f.mu.Unlock()
	select {
	case <-flushed:
		return nil
	case <-f.ctx.Done():
		return cluster.ErrUnreachable
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (f *eventForwarder) run() {
	for {
		batch, flushes := f.nextBatch()
		if batch == nil {
			return
		}
		f.send(batch)
		for _, flushed := range flushes {
			close(flushed)
		}
	}
}

// nextBatch takes the next batch off the queue. If there is nothing to send, it
// clears running and returns nil.
func (f *eventForwarder) nextBatch() (batch *brokerpb.Batch, flushes []chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.queue) == 0 && (len(f.missed) == 0 || f.ctx.Err() != nil) {
		f.queue, f.running = nil, false
		return nil, nil
	}
	batch = &brokerpb.Batch{Missed: slices.Collect(maps.Keys(f.missed))}
	clear(f.missed)
	size := 0
	for len(f.queue) > 0 && !exceedsLimit(size, f.queue[0].size, batchBytes) {
		next := f.queue[0]
		f.queue[0] = queuedParcel{}
		f.queue = f.queue[1:]
		size += next.size
		f.bytes -= next.size
		if next.flushed != nil {
			flushes = append(flushes, next.flushed)
		} else {
			batch.Parcels = append(batch.Parcels, next.parcel)
		}
	}
	return batch, flushes
}

// send does not retry a failed batch, because it may have arrived and would then be
// delivered twice. The subscribers are told that they missed events.
func (f *eventForwarder) send(batch *brokerpb.Batch) {
	ctx, cancel := context.WithTimeout(f.ctx, callTimeout)
	defer cancel()
	if f.broker.call(ctx, f.to, eventsService, batch, nil) == nil {
		return
	}
	f.mu.Lock()
	f.recordLoss(batch.GetParcels()...)
	for _, serial := range batch.GetMissed() {
		f.missed[serial] = true
	}
	f.mu.Unlock()
	select {
	case <-ctx.Done():
	case <-time.After(retryPause):
	}
}

func (b *Broker) receiveBatch(_ context.Context, _ cluster.NodeID, batch *brokerpb.Batch) (proto.Message, error) {
	for _, parcel := range batch.GetParcels() {
		b.deliver(parcel.GetSubscriber(), parcel.GetEvent(), sizeOf(parcel.GetEvent()))
	}
	for _, serial := range batch.GetMissed() {
		if s := b.subscription(serial); s != nil {
			s.missed("events were lost between two nodes")
		}
	}
	return nil, nil
}
