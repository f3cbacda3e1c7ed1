package transfer

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/sockety/internal/packet"
)

// An Upload is one transfer on its sender's node. It is safe for concurrent use.
// Its methods may call the functions that it and its [Sender] were given.
type Upload struct {
	sender *Sender
	serial uint64

	mu        sync.Mutex
	chunks    []*chunk
	first     int64 // the number of chunks[0]
	held      int
	charged   int  // to the sender's window
	open      bool // as the sender counts it
	changed   chan struct{}
	receivers receiverSet

	done         func(failure reason.Reason) // nil until started
	timer        *time.Timer
	ticks        int
	ended, over  bool
	senderFailed reason.Reason
}

// NewUpload returns an upload that holds what it is given, outside the window, until it is started.
func (s *Sender) NewUpload() *Upload { return &Upload{sender: s, serial: s.exchange.serial.Add(1)} }

// Serial returns the upload's number on this node, which is never zero.
func (u *Upload) Serial() uint64 { return u.serial }

// Start opens the upload to pulls. It calls done once, when the upload is over,
// with why nobody got everything, or else the zero Reason.
func (u *Upload) Start(done func(failure reason.Reason)) {
	u.change(func() {
		u.done = done
		u.sender.exchange.register(u)
		u.timer = time.AfterFunc(u.tickInterval(), u.tick)
	})
}

// Write adds the file or stream content, or the end of either, that an event brings.
func (u *Upload) Write(e *packet.Event) {
	u.change(func() {
		for rest, more := e.Content, true; more; more = len(rest) > 0 {
			c, available := u.tail()
			taken := min(available, len(rest))
			u.held += c.add(e, rest[:taken])
			rest = rest[taken:]
		}
	})
}

// End follows the last Write. With a failure, the receivers get what there is, and then that.
func (u *Upload) End(failure reason.Reason) {
	u.change(func() {
		c, _ := u.tail()
		c.ends.Last, c.ends.Failure = true, failure
		u.ended, u.senderFailed = true, failure
	})
}

// Ended reports whether the upload only waits for its receivers.
func (u *Upload) Ended() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.ended
}

// Over reports whether the upload has nothing more to do.
func (u *Upload) Over() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.over
}

// SetReceivers says who was in the channel when the header took its place.
func (u *Upload) SetReceivers(keys []channel.PeerKey) { u.change(func() { u.receivers.set(keys) }) }

// RemoveReceiver stops waiting for a peer that has left.
func (u *Upload) RemoveReceiver(key channel.PeerKey) { u.change(func() { u.receivers.remove(key) }) }

// Discard ends the upload at once.
func (u *Upload) Discard(why reason.Reason) { u.change(func() { u.discard(why) }) }

func (u *Upload) discard(why reason.Reason) { u.over, u.senderFailed = true, why }

func (u *Upload) quit(node cluster.NodeID, failure reason.Reason) {
	u.change(func() { u.receivers.quit(node, failure) })
}

func (u *Upload) tickInterval() time.Duration { return u.sender.exchange.config.StallTimeout / 2 }

func (u *Upload) tick() {
	u.change(func() {
		u.timer.Reset(u.tickInterval())
		u.receivers.tick()
		u.ticks++
		if u.ticks > maxSilentTicks && !u.receivers.known() {
			u.discard(reason.NodeLost.Because("the transfer found no place in its channel"))
		}
	})
}

// tail returns a chunk that can take more content.
func (u *Upload) tail() (c *chunk, available int) {
	limit := u.sender.exchange.config.ChunkBytes
	if len(u.chunks) == 0 || u.chunks[len(u.chunks)-1].available(limit) <= 0 {
		u.chunks = append(u.chunks, new(chunk))
	}
	c = u.chunks[len(u.chunks)-1]
	return c, c.available(limit)
}

// serve waits for a chunk, and returns nothing if ctx ends first.
func (u *Upload) serve(ctx context.Context, node cluster.NodeID, next int64) []byte {
	u.change(func() {
		if r := u.receivers.reader(node); r != nil {
			r.next, r.silentTicks = max(r.next, next), 0
		}
	})
	for {
		sealed, changed := u.take(node, next)
		if sealed != nil {
			return sealed
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil
		}
	}
}

func (u *Upload) take(node cluster.NodeID, next int64) (sealed []byte, changed <-chan struct{}) {
	u.mu.Lock()
	defer u.mu.Unlock()
	switch at := next - u.first; {
	case u.over:
		return abortChunk(senderGone()), nil
	case at < 0 || u.receivers.reader(node) == nil:
		return abortChunk(reason.NodeLost.Because("the transfer has gone on without this node")), nil
	case at < int64(len(u.chunks)):
		return u.chunks[at].seal(), nil
	}
	if u.changed == nil {
		u.changed = make(chan struct{})
	}
	return nil, u.changed
}

// change applies an edit, unless the upload is over, and then runs the callbacks that are due.
func (u *Upload) change(edit func()) {
	opened, done, outcome := u.apply(edit)
	if done != nil {
		u.sender.exchange.forget(u)
		done(outcome)
	}
	if opened {
		u.sender.resume()
	}
}

func (u *Upload) apply(edit func()) (opened bool, done func(reason.Reason), outcome reason.Reason) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.over {
		return false, nil, outcome
	}
	edit()
	if u.done == nil {
		return false, nil, outcome
	}
	if u.changed != nil {
		close(u.changed)
		u.changed = nil
	}
	wanted := u.receivers.oldestWanted()
	outcome = cmp.Or(u.senderFailed, u.receivers.outcome())
	u.over = u.over || wanted == noChunk && (u.ended || !outcome.IsZero())
	if u.over {
		u.timer.Stop()
		wanted, done = noChunk, u.done
	}
	u.dropBefore(wanted)
	return u.charge(), done, outcome
}

func (u *Upload) dropBefore(wanted int64) {
	count := max(0, min(wanted-u.first, int64(len(u.chunks))))
	for _, c := range u.chunks[:count] {
		u.held -= c.size
	}
	u.chunks, u.first = slices.Delete(u.chunks, 0, int(count)), u.first+count
}

func (u *Upload) charge() (opened bool) {
	if open := !u.ended && !u.over; open && !u.open {
		u.sender.open.Add(1)
	} else if !open && u.open {
		u.sender.open.Add(-1)
	}
	before := u.charged
	u.open = !u.ended && !u.over
	u.charged = u.held
	if u.ended && !u.over {
		u.charged += endedUploadBytes
	}
	return u.sender.adjust(u.charged - before)
}
