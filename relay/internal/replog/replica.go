package replog

import (
	"bytes"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A Listener follows one replica. It may read the replica but must not submit to it.
//
// Fresh is true on the one node that numbers an entry, as it does so.
type Listener interface {
	Changed(change channel.Change, fresh bool)
	// Deliver takes a run that was posted, and returns why it is void, if it is.
	// After a merge, plain members may have had all but its last few messages,
	// and unseen says how many those are.
	Deliver(run []byte, unseen int, fresh bool) reason.Reason
	// SplitRun returns a run for several members as one run for each, for a log of the base version.
	SplitRun(run []byte) [][]byte
	// Recorded passes on what the journal has just been given, and the position before it.
	Recorded(before journal.Position, record journal.Record)
	// Secured says that more of the log is [Replica.Safe].
	Secured()
	// SessionsDropped says that all members are now plain ones, and that the journal is gone.
	SessionsDropped()
	// Diverged says that the copy is about to be replaced. Resumable members have
	// no part in the merge: they resume, and find their place in the other log.
	Diverged()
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

	journal journal.Journal
	// These two are as the node's counts have them.
	journalBytes, propertyBytes int

	protected bool // among the shard's protected replicas
	// standby is the node that keeps a copy of the channel even if it has no member there.
	standby     cluster.NodeID
	safe        position
	takenBefore map[channel.PeerKey]journal.Reader // see rememberTaken

	pending  []submission
	sent     int // how many of pending the present owner has been given
	applying Receipt

	busy   bool
	idle   bool
	idleAt position

	// The owner's part.
	subscribers []subscription
	queue       []entry // submissions that wait until the tail is shorter
}

type submission struct {
	entry
	receipt Receipt
	// size is that of the entry as it was submitted. A downgrade may change the body.
	size int
	// tooNew says that a downgrade has left nothing of the entry.
	tooNew bool
}

// Key returns the channel's folded name.
func (r *Replica) Key() string { return r.key }

// State returns the channel's state, to be read only.
func (r *Replica) State() *channel.State { return &r.state }

// Listener returns what [Host.Listen] returned.
func (r *Replica) Listener() Listener { return r.listener }

// Submit adds an op to the log: a [channel.Op], an [Acknowledge] or a [Forget].
// The receipt, which may be nil, may be settled before Submit returns.
func (r *Replica) Submit(op any, receipt Receipt) { r.Post(encodeOp(op), receipt) }

// Decide is Submit for the owner's own decisions. The op takes effect at once,
// ahead of whatever waits, so the state that it was based on still holds.
func (r *Replica) Decide(op any) { r.shard.leader.sequence(r, entry{Body: encodeOp(op)}) }

// Post is Submit for a body: an encoded op, or messages that begin with [MessageMark] or [AppendNumbered]. It copies the body.
func (r *Replica) Post(body []byte, receipt Receipt) {
	s := r.shard
	r.idle = false
	if e := (entry{Body: body}); s.Leading() && s.version >= SessionsVersion && len(r.pending) == 0 && s.leader.canSequence(r, &e) {
		r.applying = receipt
		settle(receipt, e.size(), s.leader.sequence(r, e))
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
	sub := submission{entry: entry{Origin: s.self, Number: s.lastNumber, Body: body}, receipt: receipt, size: Size(body)}
	s.memory.Pending.Add(int64(sub.size))
	return sub
}

// flush sends the owner the submissions that it has not had. It stops after a
// merge until that is settled. If the copy diverges again first, the merge is
// made anew, and messages that had been sent behind it would be delivered twice.
func (r *Replica) flush() {
	s := r.shard
	for s.InStep() && r.loaded && r.sent < len(r.pending) && (r.sent == 0 || r.pending[0].Body[0] != bodyMerge) {
		if s.version < SessionsVersion {
			r.downgradePending(r.sent)
		}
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

func (r *Replica) settleNext(refusal reason.Reason) {
	next := r.pending[0]
	r.pending = dropFirst(r.pending, 1)
	r.sent = max(0, r.sent-1)
	r.shard.memory.Pending.Add(-int64(next.size))
	if next.tooNew {
		refusal = TooNew()
	}
	settle(next.receipt, next.size, refusal)
}

func settle(receipt Receipt, size int, refusal reason.Reason) {
	if receipt != nil {
		receipt.Settled(size, refusal)
	}
}

func (r *Replica) copy() *channelCopy {
	return &channelCopy{Key: r.key, State: r.state.Snapshot(), History: r.history, Journal: r.journal.Snapshot(), Standby: r.standby}
}

func (r *Replica) load(c *channelCopy) {
	r.trim(r.history.last())
	r.state, r.history.Stable = channel.Restore(c.State), c.History.Stable
	for _, e := range c.History.Tail {
		r.retain(e)
	}
	r.standby = c.Standby
	r.setJournal(c.Journal)
	r.safe = position{}
	if r.shard.leader == nil {
		r.safe = r.history.last()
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
