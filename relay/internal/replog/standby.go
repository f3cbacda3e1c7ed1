package replog

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// A resumable client must never be shown what one node's death could take back.
// So a channel with a journal always has a copy on a second node, the standby,
// and an entry is safe only once two nodes hold it. On a follower every entry is
// safe, since the owner has it too. The owner waits until a follower confirms it.

// Safe reports whether two nodes hold the log up to a point, or this node is alone.
func (r *Replica) Safe(p Point) bool { return !position(p).after(r.safe) }

// A Point is a place in a channel's log.
type Point position

// Latest returns the point of the entry that is being applied, or else of the last one.
func (r *Replica) Latest() Point { return Point(r.history.last()) }

func (r *Replica) markSafe(at position) {
	if at.after(r.safe) {
		r.safe = at
		r.listener.Secured()
	}
}

// chooseStandby picks the same node for all of an owner's shards, so that one link carries all confirmations.
func (l *leader) chooseStandby() {
	l.standby = nil
	if len(l.followers) == 0 {
		l.witnessed = max(l.witnessed, l.epoch)
		return
	}
	l.standby = slices.MaxFunc(l.followers, func(a, b *follower) int {
		return cmp.Or(
			cmp.Compare(l.standbyRank(a.node), l.standbyRank(b.node)),
			cmp.Compare(cluster.Affinity(a.node, int(l.self)), cluster.Affinity(b.node, int(l.self))),
		)
	})
}

// standbyRank prefers a node that is going to stay.
func (l *leader) standbyRank(node cluster.NodeID) int {
	at := slices.IndexFunc(l.others, func(other Node) bool { return other.ID == node })
	switch {
	case at < 0:
		return 0
	case l.others[at].Joining:
		return 1
	case l.others[at].Draining:
		return 2
	}
	return 3
}

// protectAll follows a change among the followers.
func (l *leader) protectAll() {
	l.chooseStandby()
	for _, r := range l.Journaled() {
		l.protect(r)
	}
}

// protect gives a channel its standby if it needs one, and notes how much of its log is safe.
func (l *leader) protect(r *Replica) {
	if !r.journal.Active() || len(l.followers) == 0 {
		// An owner that was frozen may be answering from a copy that the others have left behind.
		if l.witnessed == l.epoch {
			r.markSafe(r.history.last())
		}
		return
	}
	if f := l.standby; f != nil && f.attached {
		if r.subscription(f) == nil {
			l.sendCopy(f, r, true)
		}
		// The former standby lets go only once this entry is stable, and so once the new one has the copy.
		if r.journal.Standby != uint32(f.node) {
			l.sequence(r, entry{Body: encodeOp(setStandby{Node: uint32(f.node)})})
		}
	}
	for _, sub := range r.subscribers {
		if held := sub.held(); !sub.since.after(held) {
			r.markSafe(held)
		}
	}
}

// isStandby reports whether this follower must keep the replica, even without members.
// Until a new owner has named its standby, all do.
func (r *Replica) isStandby() bool {
	standby := cluster.NodeID(r.journal.Standby)
	return r.journal.Active() && (standby == r.shard.self || standby == r.shard.owner.Node || standby == 0)
}

// confirm tells the owner at once that this node holds a channel's log, if it is the standby.
func (r *Replica) confirm() {
	s := r.shard
	if cluster.NodeID(r.journal.Standby) != s.self {
		return
	}
	s.header = wire.AppendBytes(append(s.header[:0], frameConfirm), r.key)
	s.header = binary.AppendUvarint(s.header, uint64(s.received.Epoch))
	s.header = binary.AppendUvarint(s.header, s.received.Serial)
	s.host.Send(s.owner.Node, s.header, nil)
}

func (l *leader) receiveConfirmation(f *follower, data []byte) error {
	fields := wire.Reader{Rest: data}
	key := fields.Bytes()
	at := position{Epoch: epoch(fields.Uvarint()), Serial: fields.Uvarint()}
	if r := l.Replica(key); r != nil && fields.Err() == nil {
		if sub := r.subscription(f); sub != nil {
			sub.confirmed = at
			l.witnessed = max(l.witnessed, at.Epoch)
			l.protect(r)
		}
	}
	return fields.Err()
}
