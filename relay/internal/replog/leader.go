package replog

import (
	"bytes"
	"errors"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A leader is the owner's part of a Shard.
type leader struct {
	*Shard
	serial    uint64
	followers []*follower
	standby   *follower // nil if there is no follower
	round     *round    // nil once the shard is served
}

// A follower is another node, as its owner knows it.
type follower struct {
	node cluster.NodeID
	// A follower that is not attached is sent nothing, but the tails wait for it.
	attached      bool
	detachedTicks int
	nonce         uint64 // of the report that attached it
	acked         position
}

// A subscription is a follower's part in one channel.
type subscription struct {
	*follower
	// since is the frame that gave it the channel or made it the standby, and confirmed its latest word as that.
	since, confirmed position
}

// held returns how far the follower is known to have read.
func (s *subscription) held() position {
	if s.confirmed.after(s.acked) {
		return s.confirmed
	}
	return s.acked
}

func (r *Replica) subscription(f *follower) *subscription {
	for i := range r.subscribers {
		if r.subscribers[i].follower == f {
			return &r.subscribers[i]
		}
	}
	return nil
}

func (l *leader) follower(node cluster.NodeID) *follower {
	for _, f := range l.followers {
		if f.node == node {
			return f
		}
	}
	return nil
}

func (l *leader) nextPosition() position {
	l.serial++
	return position{Epoch: l.epoch, Serial: firstSerial(l.version) + l.serial}
}

// create starts a channel's log at a position that no earlier one of its name has had.
func (l *leader) create(r *Replica) {
	r.load(&channelCopy{History: history{Stable: l.nextPosition()}})
	l.updateRules(r)
}

func (l *leader) updateRules(r *Replica) {
	rules := l.host.Rules(r.key)
	if l.version < SessionsVersion {
		rules = rules.Downgraded()
	}
	if rules.Supersedes(*r.state.Rules()) {
		l.sequence(r, entry{Body: encodeOp(channel.SetRules{Rules: rules})})
	}
}

func (l *leader) subscribe(f *follower, key string) {
	// A standby's copy may have crossed its request.
	if r := l.Open(key); r.subscription(f) == nil {
		l.sendCopy(f, r, false)
	}
}

func (l *leader) sendCopy(f *follower, r *Replica, standby bool) {
	at := l.nextPosition()
	r.subscribers = append(r.subscribers, subscription{follower: f, since: at})
	l.send(f.node, frameSnapshot, snapshotFrame{At: at, Copy: r.copy(), Standby: standby})
}

func (l *leader) release(f *follower, key string) {
	if r := l.replicas[key]; r != nil {
		r.unsubscribe(f)
		l.protect(r)
	}
}

func (r *Replica) unsubscribe(f *follower) {
	if at := slices.IndexFunc(r.subscribers, func(sub subscription) bool { return sub.follower == f }); at >= 0 {
		r.subscribers = slices.Delete(r.subscribers, at, at+1)
		r.queue = slices.DeleteFunc(r.queue, func(e entry) bool { return e.Origin == f.node })
		r.touch()
	}
}

func (l *leader) receiveSubmission(f *follower, data []byte) error {
	key, e, err := readEntry(data)
	if err != nil {
		return err
	}
	r := l.Replica(key)
	if r == nil || len(e.Body) == 0 || e.Origin != f.node {
		return errors.New("a submission is malformed, or for a channel that its node does not follow")
	}
	l.offer(r, e)
	return nil
}

// offer numbers a submission now, or queues it while the tail is full.
func (l *leader) offer(r *Replica, e entry) {
	if l.canSequence(r, &e) {
		l.sequence(r, e)
		return
	}
	e.Body = bytes.Clone(e.Body)
	r.queue = append(r.queue, e)
	r.touch()
}

// sequence gives an entry its place in the log, and keeps no reference to its body.
func (l *leader) sequence(r *Replica, e entry) reason.Reason {
	e.At = l.nextPosition()
	op, err := readBody(e.Body, l.version)
	if err != nil {
		l.host.Fault(r.key, err)
	}
	refused := err != nil || l.isLateJoin(op)
	if refused { // its origin is told of a refusal, and no other node meets it
		op = Nothing()
		e.Body = encodeOp(op)
	}
	if len(r.subscribers) == 0 {
		r.trim(e.At)
	} else {
		l.distribute(r, &e, !refused)
		e.Body = bytes.Clone(e.Body)
		r.retain(e)
	}
	if len(l.followers) == 0 {
		r.markSafe(e.At)
	}
	refusal := r.apply(&e, op, true)
	l.protect(r)
	return refusal
}

// isLateJoin reports whether a join comes from a connection that its client has
// given up. The fence cannot stop that one, as there is no member to move yet.
func (l *leader) isLateJoin(op any) bool {
	join, isJoin := op.(channel.Join)
	return isJoin && join.Member.Resumable() && l.host.MovedTo(&join.Member) != 0
}

func (l *leader) distribute(r *Replica, e *entry, originHasBody bool) {
	l.header = appendEntryHeader(l.header[:0], frameEntry, r.key, e)
	for _, sub := range r.subscribers {
		switch {
		case !sub.attached:
		case sub.node == e.Origin && originHasBody:
			l.host.Send(sub.node, l.header, nil)
		default:
			l.host.Send(sub.node, l.header, e.Body)
		}
	}
}

// detach waits for a node to report again.
func (l *leader) detach(node cluster.NodeID) {
	if l.round != nil {
		delete(l.round.reports, node)
	} else if f := l.follower(node); f != nil && f.attached {
		f.attached, f.detachedTicks = false, 0
	}
}

// removeFollower removes a node and its members.
func (l *leader) removeFollower(node cluster.NodeID) {
	l.detach(node)
	f := l.follower(node)
	if f == nil {
		return
	}
	l.followers = slices.DeleteFunc(l.followers, func(other *follower) bool { return other == f })
	l.chooseStandby()
	for _, r := range l.sorted() {
		r.unsubscribe(f)
		l.dropMembers(r, node)
		l.advance(r)
	}
}

func (l *leader) dropMembers(r *Replica, node cluster.NodeID) {
	if r.state.HasNode(uint32(node)) {
		r.rememberDeliveredFrom(node) // an owner without subscribers trims its tail before it applies the entry
		l.sequence(r, entry{Body: encodeOp(channel.DropNode{Node: uint32(node)})})
	}
}

// forgetFollowers leaves the members and the tails as they are, for the next owner.
func (l *leader) forgetFollowers() {
	l.followers, l.standby = nil, nil
	for _, r := range l.replicas {
		r.subscribers, r.queue = nil, nil
	}
}

func (l *leader) tick() {
	if l.round != nil {
		l.round.ticks++
		l.finishRoundIfDue()
		return
	}
	for _, f := range slices.Backward(l.followers) { // removeFollower shifts those behind
		if !f.attached {
			f.detachedTicks++
			if f.detachedTicks > reportTimeoutTicks {
				l.removeFollower(f.node)
			}
		}
	}
	l.advanceAll()
}
