package replog

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// While a node does not acknowledge, its channels' tails grow. At these bounds the
// owner queues submissions, which in turn stops their senders' sockets from being read.
const (
	maxTailBytes = 8 << 20
	// Once all of a node's tails add up to maxRetainedBytes, each is limited to
	// minTailBytes. A channel whose nodes all acknowledge needs no more than that.
	maxRetainedBytes = 32 << 20
	minTailBytes     = 2 * ackBytes

	// ackBytes is how much a node takes in before it acknowledges without waiting for a tick.
	ackBytes = 128 << 10
)

func (l *leader) canSequence(r *Replica, e *entry) bool {
	return len(r.queue) == 0 && l.fitsInTail(r, e)
}

func (l *leader) fitsInTail(r *Replica, e *entry) bool {
	return len(r.subscribers) == 0 || r.tailBytes+e.size() <= minTailBytes ||
		r.tailBytes < maxTailBytes && l.memory.Retained.Load() < maxRetainedBytes
}

func (r *Replica) retain(e entry) {
	r.history.Tail = append(r.history.Tail, e)
	r.tailBytes += e.size()
	r.shard.memory.Retained.Add(int64(e.size()))
}

// trim lets go of the entries up to a position of this log.
func (r *Replica) trim(stable position) {
	if !stable.after(r.history.Stable) {
		return
	}
	r.history.Stable = stable
	count, size := 0, 0
	for tail := r.history.Tail; count < len(tail) && !tail[count].At.after(stable); count++ {
		size += tail[count].size()
	}
	if count > 0 {
		r.history.Tail = dropFirst(r.history.Tail, count)
		r.tailBytes -= size
		r.shard.memory.Retained.Add(-int64(size))
	}
}

func (l *leader) receiveAck(f *follower, at position) {
	f.acked = at
	l.witnessed = max(l.witnessed, at.Epoch)
	l.advanceAll()
}

func (l *leader) advanceAll() {
	for _, r := range l.busy {
		l.advance(r)
	}
}

// advance trims the entries that all subscribers have, and numbers queued submissions that now fit.
func (l *leader) advance(r *Replica) {
	l.protect(r)
	stable := r.history.Stable
	for _, e := range r.history.Tail {
		if slices.ContainsFunc(r.subscribers, func(sub subscription) bool { return e.At.after(sub.acked) }) {
			break
		}
		stable = e.At
	}
	if stable != r.history.Stable {
		r.trim(stable)
		for _, sub := range r.subscribers {
			if sub.attached {
				l.host.SendLazily(sub.node, wire.Marshal(frameTrim, trimFrame{Epoch: l.epoch, Key: r.key, Stable: stable}))
			}
		}
	}
	for len(r.queue) > 0 && l.fitsInTail(r, &r.queue[0]) {
		e := r.queue[0]
		r.queue = dropFirst(r.queue, 1)
		l.sequence(r, e)
	}
	r.flush()
}

// touch has the next Tick look at the replica.
func (r *Replica) touch() {
	if !r.busy {
		r.busy = true
		r.shard.busy = append(r.shard.busy, r)
	}
}

// removeUnused closes the replicas that nobody needs.
func (s *Shard) removeUnused() {
	if !s.InStep() {
		return // the owner is answering for all that were reported
	}
	s.busy = slices.DeleteFunc(s.busy, func(r *Replica) bool {
		if r.isUnused() {
			s.remove(r)
			return true
		}
		r.busy = r.idle || len(r.history.Tail) > 0 || len(r.queue) > 0 || !r.Safe(r.Latest())
		if !r.busy {
			r.history.Tail = nil
		}
		return !r.busy
	})
}

// isUnused reports whether the replica can go. An idle one stays until all nodes have
// its entries, because it may hold the only copy of its members' last messages.
func (r *Replica) isUnused() bool {
	wasIdle := r.idle
	r.idle = r.loaded && len(r.pending) == 0 && len(r.subscribers) == 0 && !r.keepsCopy() && r.listener.Idle()
	if !wasIdle {
		r.idleAt = r.history.last()
	}
	return r.idle && !r.idleAt.after(r.history.Stable)
}

func (r *Replica) keepsCopy() bool {
	if r.shard.leader != nil {
		return r.needsStandby()
	}
	return r.isStandby()
}

func (s *Shard) remove(r *Replica) {
	r.state = channel.State{}
	r.setJournal(nil)
	r.trim(r.history.last())
	delete(s.replicas, r.key)
	if s.leader == nil {
		s.send(s.owner.Node, frameRelease, r.key)
	}
}
