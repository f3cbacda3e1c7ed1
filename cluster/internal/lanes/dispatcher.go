package lanes

import (
	"bytes"
	"sync"
)

// deferredFrameOverhead is about what a waiting frame takes besides its bytes.
const deferredFrameOverhead = 64

// A Dispatcher passes one link's frames to their receiver, so that a frame that is
// slow to handle holds up only its own lane. Such a frame is deferred to a second
// goroutine, and so is all that follows in its lane until that has caught up.
type Dispatcher struct {
	// Receive may be called for two lanes at once.
	Receive func(lane int, frame []byte) error
	IsSlow  func(lane int, frame []byte) bool
	// Fail is told if Receive fails for a deferred frame. No frame is deferred after that.
	Fail func(error)
	// MaxDeferredBytes is the backlog at which Dispatch waits.
	MaxDeferredBytes int

	worker sync.WaitGroup

	mu       sync.Mutex
	deferred []deferredFrame // the first is being received
	inLane   [Count]int
	size     int
	err      error
}

type deferredFrame struct {
	lane int
	data []byte
}

// Dispatch receives or defers a frame, and keeps no reference to it. Call it and Wait from one goroutine.
func (d *Dispatcher) Dispatch(lane int, frame []byte) error {
	d.mu.Lock()
	err := d.err
	behind := d.inLane[lane] > 0
	full := d.size >= d.MaxDeferredBytes
	d.mu.Unlock()
	if err != nil {
		return err
	}
	if !behind && !d.IsSlow(lane, frame) {
		return d.Receive(lane, frame)
	}
	if full {
		d.Wait()
	}
	return d.add(deferredFrame{lane: lane, data: bytes.Clone(frame)})
}

// Wait returns once no frame is deferred.
func (d *Dispatcher) Wait() { d.worker.Wait() }

func (d *Dispatcher) add(f deferredFrame) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err != nil {
		return d.err
	}
	d.deferred = append(d.deferred, f)
	d.inLane[f.lane]++
	d.size += len(f.data) + deferredFrameOverhead
	if len(d.deferred) == 1 {
		d.worker.Go(func() { d.receiveDeferred(f) })
	}
	return nil
}

func (d *Dispatcher) receiveDeferred(f deferredFrame) {
	for more := true; more; {
		err := d.Receive(f.lane, f.data)
		f, more = d.finishFirst(err)
		if err != nil {
			d.Fail(err)
		}
	}
}

// finishFirst removes the frame that has been received, and returns the next. After an error there is none.
func (d *Dispatcher) finishFirst(err error) (next deferredFrame, more bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	first := d.deferred[0]
	d.inLane[first.lane]--
	d.size -= len(first.data) + deferredFrameOverhead
	d.err = err
	if err != nil || len(d.deferred) == 1 {
		d.deferred = nil
		return deferredFrame{}, false
	}
	d.deferred[0] = deferredFrame{}
	d.deferred = d.deferred[1:]
	return d.deferred[0], true
}
