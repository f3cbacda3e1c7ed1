package replog

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
)

// A resumable client must never be shown what one node's death could take back.
// So a channel with a journal always has a copy on a second node, the standby,
// and an entry is safe only once two nodes hold it. On a follower every entry is
// safe, since the owner has it too. The owner waits until a follower confirms it.
// A channel that a backend has created has a standby too, as it may have no members.

// Protected returns the replicas that need a standby, by key.
func (s *Shard) Protected() []*Replica { return slices.Clone(s.protected) }

func (r *Replica) needsStandby() bool { return r.journal.Active() || r.state.Waits() }

// updateProtected keeps the replica in the shard's list for as long as it needs a standby.
func (r *Replica) updateProtected() {
	s := r.shard
	needed := r.needsStandby()
	if !needed {
		r.standby = 0
	}
	if needed == r.protected {
		return
	}
	r.protected = needed
	at, _ := slices.BinarySearchFunc(s.protected, r.key, func(other *Replica, key string) int { return strings.Compare(other.key, key) })
	if needed {
		s.protected = slices.Insert(s.protected, at, r)
		s.memory.Protected.Add(1)
	} else {
		s.protected = slices.Delete(s.protected, at, at+1)
		s.memory.Protected.Add(-1)
		r.takenBefore = nil
	}
}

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
	for _, r := range l.Protected() {
		l.protect(r)
	}
}

// protect gives a channel its standby if it needs one, and notes how much of its log is safe.
func (l *leader) protect(r *Replica) {
	if !r.needsStandby() || len(l.followers) == 0 {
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
		if r.standby != f.node {
			r.subscription(f).since = l.nextPosition() // until it has read this, it may let go of the copy
			l.sequence(r, entry{Body: encodeOp(setStandby{Node: uint32(f.node)})})
		}
	}
	for _, sub := range r.subscribers {
		if held := sub.held(); !sub.since.after(held) && r.isKeptOn(sub.node) {
			r.markSafe(held)
		}
	}
}

// isKeptOn reports whether a subscriber keeps the log so far until all others have it.
// One without members may acknowledge an entry and then release the channel.
func (r *Replica) isKeptOn(node cluster.NodeID) bool {
	return r.standby == node || r.state.HasNode(uint32(node))
}

// isStandby reports whether this follower must keep the replica, even without members.
// Until a new owner has named its standby, all do.
func (r *Replica) isStandby() bool {
	return r.needsStandby() && (r.standby == r.shard.self || r.standby == r.shard.owner.Node || r.standby == 0)
}

// confirm tells the owner at once that this node holds a channel's log, if it is the standby.
func (r *Replica) confirm() {
	s := r.shard
	if r.standby != s.self {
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
