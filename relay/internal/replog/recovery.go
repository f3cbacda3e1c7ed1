package replog

import (
	"maps"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A round is an owner's wait for all nodes' reports, between two epochs.
type round struct {
	reports map[cluster.NodeID]*report
	highest epoch // of the reports
	// listed are the nodes that have members in the reports.
	listed map[cluster.NodeID]bool
	ticks  int
}

func (l *leader) beginRound() {
	for _, f := range l.followers {
		if f.attached {
			l.send(f.node, frameRecall, f.nonce)
		}
	}
	l.forgetFollowers()
	l.epoch = 0
	l.round = &round{reports: map[cluster.NodeID]*report{}, listed: map[cluster.NodeID]bool{}}
	l.host.Recovering()
}

func (l *leader) receiveReport(from cluster.NodeID, held *report) {
	if held.Term != l.owner.Term {
		return
	}
	if l.round == nil {
		if held.Epoch == l.epoch || held.Epoch == 0 {
			l.attach(map[cluster.NodeID]*report{from: held})
			return
		}
		// The node has followed another owner, whose copies may be better than this one's.
		l.detach(from)
		l.beginRound()
	}
	if held.Epoch > l.round.highest {
		l.recallReports()
		l.round.highest = held.Epoch
	}
	l.round.reports[from] = held
	for _, c := range held.Copies {
		for _, m := range c.State.Members {
			if !m.Session.Offline {
				l.round.listed[cluster.NodeID(m.Key.Node())] = true
			}
		}
	}
	l.finishRoundIfDue()
}

// recallReports asks for new reports, after one has shown a higher epoch. If this
// node was paused, the earlier reports may date from before that epoch.
func (l *leader) recallReports() {
	for _, node := range slices.Sorted(maps.Keys(l.round.reports)) {
		l.send(node, frameRecall, l.round.reports[node].Nonce)
	}
	clear(l.round.reports)
}

// awaitsReports is true while a node that may have clients, or the best copy, has not reported.
// During a pause the others may all have been replaced, and a node that is still
// joining, or is not linked yet, may have been their standby.
func (l *leader) awaitsReports() bool {
	wasPaused := l.staleTicks > 0
	if wasPaused && len(l.protected) > 0 && len(l.round.reports) == 0 {
		return true
	}
	return slices.ContainsFunc(l.others, func(other Node) bool {
		return l.round.reports[other.ID] == nil && (!other.Joining || l.round.listed[other.ID] || wasPaused)
	})
}

func (l *leader) finishRoundIfDue() {
	if l.round == nil || l.round.ticks <= reportTimeoutTicks && l.awaitsReports() {
		return
	}
	reports, highest := l.round.reports, max(l.highestEpoch, l.round.highest)
	l.round = nil

	copies := map[string][]heldCopy{}
	gather := func(node cluster.NodeID, held *report) {
		for _, c := range held.Copies {
			copies[c.Key] = append(copies[c.Key], heldCopy{node, c})
		}
	}
	gather(l.self, l.makeReport())
	for _, node := range slices.Sorted(maps.Keys(reports)) {
		gather(node, reports[node])
	}
	var replaced []*Replica
	for _, key := range slices.Sorted(maps.Keys(copies)) {
		if r, followed := l.adopt(bestCopy(copies[key])); !followed {
			replaced = append(replaced, r)
		}
	}
	l.enter(highest.next(l.self), CommonVersion(l.ownVersion, l.others))
	l.attach(reports, replaced...)
	l.resubmit()
	l.host.Recovered(len(copies))
}

// adopt brings this node's replica to the best copy. It reports false if the
// replica was missing or had diverged, so that the copy replaced it.
func (l *leader) adopt(best heldCopy) (*Replica, bool) {
	r := l.replicas[best.Key]
	if r == nil {
		r = l.add(best.Key)
	}
	if !r.loaded {
		r.load(best.channelCopy)
		return r, false
	}
	missing, canFollow := best.History.missing(l.self, r.history.last())
	if canFollow && r.catchUp(missing...) {
		return r, true
	}
	r.replace(best.channelCopy)
	return r, false
}

// attach answers reports. A node whose copy has diverged from the owner's loses its
// members there, and merges them back. Replaced lists where that is this node.
func (l *leader) attach(reports map[cluster.NodeID]*report, replaced ...*Replica) {
	nodes := slices.Sorted(maps.Keys(reports))
	for _, node := range nodes {
		l.resubscribe(node, reports[node])
	}
	if l.version < SessionsVersion {
		for _, r := range l.sorted() {
			if r.needsDowngrade() {
				r.Decide(Nothing()) // gives that up before an older node is given a copy
			}
		}
	}
	for _, r := range replaced {
		l.dropMembers(r, l.self)
	}
	l.removeForgotten(reports)
	l.fenceMoved()
	for _, r := range l.sorted() {
		if r.loaded {
			l.dropUnsubscribed(r)
			l.updateRules(r)
		}
	}
	for _, node := range nodes {
		l.sync(l.follower(node), reports[node])
	}
	l.protectAll()
}

// resubscribe subscribes a node to the channels that it can catch up with.
func (l *leader) resubscribe(node cluster.NodeID, held *report) {
	f := l.follower(node)
	if f == nil {
		f = &follower{node: node}
		l.followers = append(l.followers, f)
	}
	f.attached = false
	for _, r := range l.sorted() {
		r.unsubscribe(f)
	}
	older := l.olderNodes()
	since := l.nextPosition()
	for _, c := range held.Copies {
		r := l.Open(c.Key)
		history := r.history.closedTo(older)
		if _, canFollow := history.missing(node, c.History.last()); canFollow {
			r.subscribers = append(r.subscribers, subscription{follower: f, since: since})
		}
	}
}

// removeForgotten removes resumable members whose node has reported without their
// channel. They have left, and the copy that lists them is from a node that was frozen.
func (l *leader) removeForgotten(reports map[cluster.NodeID]*report) {
	if len(l.protected) == 0 {
		return
	}
	type copyOnNode struct {
		key  string
		node cluster.NodeID
	}
	reported := map[copyOnNode]bool{}
	for node, held := range reports {
		for _, c := range held.Copies {
			reported[copyOnNode{c.Key, node}] = true
		}
	}
	for _, r := range l.Protected() {
		for _, m := range slices.Clone(r.state.Members()) {
			node := cluster.NodeID(m.Key.Node())
			if m.Resumable() && !m.Session.Offline && reports[node] != nil && !reported[copyOnNode{r.key, node}] {
				r.Decide(channel.Leave{Peer: m.Key, Reason: reason.NodeLost.Because("the player left while the channel was split")})
			}
		}
	}
}

// fenceMoved shuts out the old connections of members whose Move went into a log
// that was given up. A node that was frozen may still have their messages to submit.
func (l *leader) fenceMoved() {
	for _, r := range l.Protected() {
		for _, m := range slices.Clone(r.state.Members()) {
			if !m.Resumable() || m.Session.Offline {
				continue
			}
			if node := uint32(l.host.MovedTo(m)); node != 0 && node != m.Key.Node() {
				r.Decide(channel.Suspend{Peer: m.Key, Generation: m.Session.Generation, MovedTo: node})
			}
		}
	}
}

func (l *leader) dropUnsubscribed(r *Replica) {
	for _, id := range slices.Collect(r.state.Nodes) {
		node := cluster.NodeID(id)
		if node != l.self && !slices.ContainsFunc(r.subscribers, func(sub subscription) bool { return sub.node == node }) {
			l.dropMembers(r, node)
		}
	}
}

func (l *leader) sync(f *follower, held *report) {
	answer := syncFrame{Nonce: held.Nonce, At: l.nextPosition()}
	for _, c := range held.Copies {
		r := l.replicas[c.Key]
		u := update{Key: c.Key, Stable: r.history.Stable}
		if r.subscription(f) != nil {
			u.Missing, _ = r.history.missing(f.node, c.History.last())
		} else {
			u.Replacement = r.copy()
			r.subscribers = append(r.subscribers, subscription{follower: f, since: answer.At})
		}
		answer.Updates = append(answer.Updates, u)
	}
	f.attached, f.nonce = true, held.Nonce
	l.send(f.node, frameSync, answer)
}
