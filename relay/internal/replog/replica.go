package replog

import (
	"bytes"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Listener follows one replica. It may read the replica but must not submit to it.
//
// Fresh is true on the one node that numbers an entry, as it does so.
type Listener interface {
	Changed(change channel.Change, fresh bool)
	// Deliver takes a body that was posted, and returns why it is void, if it is.
	Deliver(body []byte, fresh bool) reason.Reason
	// BeginMerge says that the state, by now of this node's members alone, is about
	// to give way to one without them. They come back in one entry, whose
	// changes go to Changed and whose end to the returned receipt.
	BeginMerge() Receipt
	// Idle reports whether the listener can do without the replica.
	Idle() bool
}

// A Receipt learns the outcome of a submission, under a [Listener]'s restrictions.
type Receipt interface {
	Settled(size int, refusal reason.Reason)
}

// ReceiptFunc adapts a function to a [Receipt].
type ReceiptFunc func(refusal reason.Reason)

// Settled calls f.
func (f ReceiptFunc) Settled(_ int, refusal reason.Reason) { f(refusal) }

// A Replica is one node's copy of one channel.
type Replica struct {
	shard    *Shard
	key      string
	listener Listener

	loaded    bool // until then the state is empty, and nothing is sent
	state     channel.State
	history   history
	tailBytes int
	delivered map[cluster.NodeID]uint64 // see rememberDelivered

	pending []submission
	sent    int // how many of pending the present owner has been given

	busy   bool
	idle   bool
	idleAt position

	// The owner's part.
	subscribers []*follower
	queue       []entry // submissions that wait until the tail is shorter
}

type submission struct {
	entry
	receipt Receipt
}

// Key returns the channel's folded name.
func (r *Replica) Key() string { return r.key }

// State returns the channel's state, to be read only.
func (r *Replica) State() *channel.State { return &r.state }

// Listener returns what [Host.Listen] returned.
func (r *Replica) Listener() Listener { return r.listener }

// Submit adds an op to the log. The receipt, which may be nil, may be settled before Submit returns.
func (r *Replica) Submit(op channel.Op, receipt Receipt) { r.Post(encodeOp(op), receipt) }

// Post is Submit for messages. It copies the body, which must begin with [MessageMark].
func (r *Replica) Post(body []byte, receipt Receipt) {
	s := r.shard
	r.idle = false
	if e := (entry{Body: body}); s.Leading() && len(r.pending) == 0 && s.leader.canSequence(r, &e) {
		settle(receipt, &e, s.leader.sequence(r, e))
		return
	}
	r.pending = append(r.pending, r.newSubmission(bytes.Clone(body), receipt))
	r.flush()
}

// Size returns the size that a receipt will be told of a body.
func Size(body []byte) int { return (&entry{Body: body}).size() }

func (r *Replica) newSubmission(body []byte, receipt Receipt) submission {
	s := r.shard
	s.lastNumber++
	sub := submission{entry{Origin: s.self, Number: s.lastNumber, Body: body}, receipt}
	s.memory.Pending.Add(int64(sub.size()))
	return sub
}

// flush sends the owner the submissions that it has not had. It stops after a
// merge until that is settled. If the copy diverges again first, the merge is
// made anew, and messages that had been sent behind it would be delivered twice.
func (r *Replica) flush() {
	s := r.shard
	for s.inStep() && r.loaded && r.sent < len(r.pending) && (r.sent == 0 || r.pending[0].Body[0] != bodyMerge) {
		e := r.pending[r.sent].entry
		r.sent++
		if s.leader != nil {
			s.leader.offer(r, e)
		} else {
			s.header = appendEntryHeader(s.header[:0], frameSubmit, r.key, &e)
			s.host.Send(s.owner.Node, s.header, e.Body)
		}
	}
}

// isNextPending reports whether e is this node's oldest submission.
func (r *Replica) isNextPending(e *entry) bool {
	return e.Origin == r.shard.self && len(r.pending) > 0 && r.pending[0].Number == e.Number
}

// apply carries out an entry. If it is this node's own, it leaves the pending
// list, also during a recovery, so that it is never submitted twice.
func (r *Replica) apply(e *entry, fresh bool) reason.Reason {
	r.touch()
	if r.wasDelivered(e) {
		return reason.Reason{}
	}
	refusal := r.execute(e.Body, fresh)
	if r.isNextPending(e) {
		r.settleNext(refusal)
	}
	return refusal
}

func (r *Replica) execute(body []byte, fresh bool) reason.Reason {
	if body[0] == MessageMark {
		return r.listener.Deliver(body, fresh)
	}
	op, err := decodeOp(body)
	if err != nil {
		return reason.Of(err, reason.InternalError)
	}
	return r.state.Apply(op, func(change channel.Change) { r.listener.Changed(change, fresh) })
}

func (r *Replica) settleNext(refusal reason.Reason) {
	next := r.pending[0]
	r.pending = dropFirst(r.pending, 1)
	r.sent = max(0, r.sent-1)
	r.shard.memory.Pending.Add(-int64(next.size()))
	settle(next.receipt, &next.entry, refusal)
}

func settle(receipt Receipt, e *entry, refusal reason.Reason) {
	if receipt != nil {
		receipt.Settled(e.size(), refusal)
	}
}

// catchUp applies entries that another node has numbered, and keeps them.
func (r *Replica) catchUp(entries ...entry) {
	for i := range entries {
		r.retain(entries[i])
		r.apply(&entries[i], false)
	}
}

func (r *Replica) copy() *channelCopy {
	return &channelCopy{Key: r.key, State: r.state.Snapshot(), History: r.history}
}

func (r *Replica) load(c *channelCopy) {
	r.trim(r.history.last())
	r.state, r.history.Stable = channel.Restore(c.State), c.History.Stable
	for _, e := range c.History.Tail {
		r.retain(e)
	}
	r.loaded, r.idle = true, false
	r.touch()
}

// dropFirst removes the first n items. A short queue keeps its array, and a long one frees it once empty.
func dropFirst[T any](queue []T, n int) []T {
	const short = 64
	if cap(queue) <= short {
		return slices.Delete(queue, 0, n)
	}
	if n == len(queue) {
		return nil
	}
	clear(queue[:n])
	return queue[n:]
}
