package replog

import (
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// replace swaps a copy that has diverged for the owner's. This node cannot tell
// which of its submissions the owner's log has had. To avoid duplicates, it does
// not submit any message or request again that it has sent once.
func (r *Replica) replace(theirs *channelCopy) {
	r.listener.Diverged()
	r.rememberDelivered()
	if slices.ContainsFunc(r.state.Members(), func(m *channel.Member) bool { return m.Key.Node() == uint32(r.shard.self) }) {
		r.mergeInto(theirs)
		return
	}
	r.abandonSentMessages()
	r.rememberTaken(theirs)
	r.load(theirs)
}

// mergeInto ends the diverged log as if this node had been alone, and then
// submits its members to the other.
func (r *Replica) mergeInto(theirs *channelCopy) {
	s := r.shard
	merge := channel.Merge{Side: uint64(s.lastEpoch), WinsTie: r.winsTie(theirs)}
	for _, m := range r.state.Members() {
		merge.SideMembers = append(merge.SideMembers, m.Key)
	}
	r.applyToState(channel.Isolate{Node: uint32(s.self)}, false)
	for len(r.pending) > 0 {
		r.executeNextPending()
	}
	merge.Copy = r.state.Snapshot()
	merge.Copy.Members = r.membersToMerge(theirs)
	r.applyToState(channel.Isolate{Node: uint32(s.self), PlainOnly: true}, false)
	if len(merge.Copy.Members) > 0 {
		r.pending = append(r.pending, r.newSubmission(encodeOp(merge), r.listener.BeginMerge()))
	}
	r.rememberTaken(theirs)
	r.load(theirs)
}

func (r *Replica) executeNextPending() {
	next := r.pending[0]
	op, _ := readBody(next.Body, r.shard.ownVersion) // this node wrote it
	r.applying = next.receipt
	refusal := r.execute(&next.entry, op, false)
	r.applying = nil
	r.settleNext(refusal)
}

// membersToMerge returns this node's members as the other log is to get them.
// A resumable one arrives offline, and only if that log has not held its seat.
func (r *Replica) membersToMerge(theirs *channelCopy) []channel.Member {
	held := journal.Restore(theirs.Journal)
	var members []channel.Member
	for _, m := range r.state.Snapshot().Members {
		if m.Resumable() {
			if held.Reader(m.Identity()) != nil || !r.shard.host.IsCurrent(&m) {
				continue
			}
			m.Session.Offline, m.Session.Away = true, false
		}
		members = append(members, m)
	}
	return members
}

// rememberTaken notes the messages of resumable members that this copy has had
// and the other has not. Their clients will send them again.
func (r *Replica) rememberTaken(theirs *channelCopy) {
	if theirs.Journal == nil {
		return
	}
	for _, other := range theirs.Journal.Readers {
		ours := r.journal.Reader(other.Peer)
		if ours == nil || ours.Stay != other.Stay || ours.Taken <= other.Taken {
			continue
		}
		if r.takenBefore == nil {
			r.takenBefore = map[channel.PeerKey]journal.Reader{}
		}
		if earlier := r.takenBefore[other.Peer]; earlier.Stay != ours.Stay || earlier.Taken < ours.Taken {
			r.takenBefore[other.Peer] = *ours
		}
	}
}

// winsTie reports whether the lowest node name is on this side.
func (r *Replica) winsTie(theirs *channelCopy) bool {
	s := r.shard
	lowest := s.host.NodeName(s.self)
	for node := range r.state.Nodes {
		if name := s.host.NodeName(cluster.NodeID(node)); name != "" && !theirs.lists(cluster.NodeID(node)) {
			lowest = min(lowest, name)
		}
	}
	return !slices.ContainsFunc(theirs.State.Members, func(m channel.Member) bool {
		node := cluster.NodeID(m.Key.Node())
		return node != s.self && s.host.NodeName(node) <= lowest
	})
}

func (r *Replica) abandonSentMessages() {
	var kept []submission
	for i, sub := range r.pending {
		if i >= r.sent || !hasMessages(sub.Body) && sub.Body[0] != bodyRequest {
			kept = append(kept, sub)
			continue
		}
		r.shard.memory.Pending.Add(-int64(sub.size))
		settle(sub.receipt, sub.size, reason.NodeLost.Because("the channel's owner went out of reach; what was sent may not have arrived"))
	}
	r.pending = kept
}

// rememberDelivered notes the other nodes' submissions that this copy has had
// and that those nodes may not know of. They will submit them to the other log.
func (r *Replica) rememberDelivered() {
	for _, e := range r.history.Tail {
		r.noteDelivered(&e)
	}
}

// rememberDeliveredFrom is rememberDelivered for a node that is being dropped.
// The tail will be trimmed long before this copy meets that node's log.
func (r *Replica) rememberDeliveredFrom(node cluster.NodeID) {
	for _, e := range r.history.Tail {
		if e.Origin == node {
			r.noteDelivered(&e)
		}
	}
}

func (r *Replica) noteDelivered(e *entry) {
	if e.Origin == 0 || e.Origin == r.shard.self {
		return
	}
	if r.delivered == nil {
		r.delivered = map[cluster.NodeID]uint64{}
	}
	r.delivered[e.Origin] = max(r.delivered[e.Origin], e.Number)
}

// wasDelivered reports whether e has messages that this node has had from a log that it gave up.
func (r *Replica) wasDelivered(e *entry) bool {
	last, ok := r.delivered[e.Origin]
	if ok && e.Number > last {
		delete(r.delivered, e.Origin)
	}
	return ok && e.Number <= last && hasMessages(e.Body)
}
