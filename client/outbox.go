package client

import (
	"cmp"
	"slices"

	"github.com/bobbin-relay/bobbin/client/internal/wire"
)

const (
	// outboxFrames may wait for a connection that is up.
	outboxFrames = 256
	// maxBacklogBytes bounds what is queued, together with what the relay has not yet taken.
	maxBacklogBytes = 8 << 20
	// frameOverhead makes empty messages count.
	frameOverhead = 64
)

// A frameKind decides what becomes of a frame when its connection breaks.
type frameKind uint8

const (
	otherFrame frameKind = iota
	messageFrame
	commandFrame
	blastFrame
	kickFrame
	requestFrame
)

// An outgoing is a frame in the outbox.
type outgoing struct {
	kind  frameKind
	frame wire.Frame
	// channel is the one whose id the frame holds, if any.
	channel *Channel
	// peer is the one to kick.
	peer    uint16
	request *request
	command *command
	order   uint64
}

// isSettled reports whether the frame must not be written, as its caller has a result. It needs client.mu.
func (o *outgoing) isSettled(pending *request) bool {
	return o.request != nil && o.request != pending || o.command != nil && o.command.answered
}

func (o *outgoing) size() int { return frameOverhead + len(o.frame.Body) }

// An outbox holds a session's frames until they are written, and those that
// a resume would repeat until the relay has them. It needs client.mu.
type outbox struct {
	queue []*outgoing
	// untaken and kicks have been written.
	untaken map[*Channel][]*outgoing
	kicks   []*outgoing
	bytes   int
	pushed  uint64
	freed   chan struct{}
}

// isFull lets more frames wait while the session is not live, as no writer takes them.
func (b *outbox) isFull(live bool) bool {
	return b.bytes >= maxBacklogBytes || live && len(b.queue) >= outboxFrames
}

// whenFreed returns a channel that is closed when there may be room.
func (b *outbox) whenFreed() <-chan struct{} {
	if b.freed == nil {
		b.freed = make(chan struct{})
	}
	return b.freed
}

// release takes frames off the backlog, and wakes those who wait for room.
func (b *outbox) release(frames ...*outgoing) {
	for _, o := range frames {
		b.bytes -= o.size()
	}
	if b.freed != nil {
		close(b.freed)
		b.freed = nil
	}
}

func (b *outbox) push(o *outgoing) {
	b.pushed++
	o.order = b.pushed
	b.queue = append(b.queue, o)
	b.bytes += o.size()
}

// take returns the next frame to write, or nil.
func (b *outbox) take() *outgoing {
	if len(b.queue) == 0 {
		return nil
	}
	o := shift(&b.queue)
	b.release(o)
	return o
}

// keep holds on to a message, a command or a kick that is being written.
func (b *outbox) keep(o *outgoing) {
	b.bytes += o.size()
	if o.kind == kickFrame {
		b.kicks = append(b.kicks, o)
		return
	}
	if b.untaken == nil {
		b.untaken = map[*Channel][]*outgoing{}
	}
	b.untaken[o.channel] = append(b.untaken[o.channel], o)
}

// countUntaken returns how many written messages and commands to the channel are kept.
func (b *outbox) countUntaken(ch *Channel) uint64 { return uint64(len(b.untaken[ch])) }

// confirm forgets the channel's oldest written messages and commands.
func (b *outbox) confirm(ch *Channel, count uint64) {
	kept := b.untaken[ch]
	taken := kept[:min(count, uint64(len(kept)))]
	for _, o := range taken {
		if o.command != nil {
			o.command.taken = true
		}
	}
	b.release(taken...)
	if len(taken) == len(kept) {
		delete(b.untaken, ch)
		return
	}
	b.untaken[ch] = slices.Delete(kept, 0, len(taken))
}

func (b *outbox) drop(from *[]*outgoing, matches func(*outgoing) bool) {
	*from = slices.DeleteFunc(*from, func(o *outgoing) bool {
		matched := matches(o)
		if matched {
			b.release(o)
		}
		return matched
	})
}

func (b *outbox) forgetChannel(ch *Channel) {
	inChannel := func(o *outgoing) bool { return o.channel == ch }
	b.drop(&b.queue, inChannel)
	b.drop(&b.kicks, inChannel)
	b.confirm(ch, b.countUntaken(ch))
}

func (b *outbox) forgetKicksOf(ch *Channel, peer uint16) {
	b.drop(&b.kicks, func(o *outgoing) bool { return o.channel == ch && o.peer == peer })
}

// forgetOldestKick takes a refusal as its answer. The channel is nil if the relay named none.
func (b *outbox) forgetOldestKick(ch *Channel) {
	if i := slices.IndexFunc(b.kicks, func(o *outgoing) bool { return ch == nil || o.channel == ch }); i >= 0 {
		b.release(b.kicks[i])
		b.kicks = slices.Delete(b.kicks, i, i+1)
	}
}

// takeWritten returns all that was kept, and forgets it.
func (b *outbox) takeWritten() []*outgoing {
	written := b.kicks
	for _, kept := range b.untaken {
		written = append(written, kept...)
	}
	b.kicks, b.untaken = nil, nil
	b.release(written...)
	return written
}

// requeue puts frames back in their original order.
func (b *outbox) requeue(frames ...*outgoing) {
	for _, o := range frames {
		b.bytes += o.size()
	}
	b.queue = append(b.queue, frames...)
	slices.SortFunc(b.queue, func(x, y *outgoing) int { return cmp.Compare(x.order, y.order) })
}

// interrupt drops the blasts, and lets senders that wait for the writer go on.
func (b *outbox) interrupt() {
	b.drop(&b.queue, func(o *outgoing) bool { return o.kind == blastFrame })
	b.release()
}

// unconfirmed counts the reliable messages that the outbox holds.
func (b *outbox) unconfirmed() int {
	messages := countMessages(b.queue)
	for _, kept := range b.untaken {
		messages += countMessages(kept)
	}
	return messages
}

func countMessages(frames []*outgoing) (messages int) {
	for _, o := range frames {
		if o.kind == messageFrame {
			messages++
		}
	}
	return messages
}

// shift removes the first item of a queue that has one, and returns it.
func shift[T any](queue *[]T) T {
	first := (*queue)[0]
	clear((*queue)[:1])
	if len(*queue) == 1 {
		*queue = (*queue)[:0] // A queue that is mostly empty keeps its array.
	} else {
		*queue = (*queue)[1:]
	}
	return first
}
