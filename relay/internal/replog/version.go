package replog

import (
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Each epoch has one link version: the lowest among its owner and the nodes
// that the owner reaches. When that changes, the owner starts a new epoch. Three
// rules then keep a node from meeting anything that it cannot read:
//
//   - A submission is rewritten for the version of the epoch that it is sent in.
//   - The first entry of an older version makes every node give up the channel's
//     newer state, so all do that at the same place in the log.
//   - An older node is handed only copies that have given it up already, and is
//     never let catch up through newer entries.
const (
	// BaseVersion is the link version of a release without sessions.
	BaseVersion = 1
	// SessionsVersion adds resumable members, their journal, the standby, and channels with options and properties.
	SessionsVersion = 2
)

// An owner numbers its entries from a serial that shows the epoch's version, so
// every position has one. The base version's start at zero.
const versionShift = 48

func firstSerial(version uint32) uint64 { return uint64(version-BaseVersion) << versionShift }

func (p position) version() uint32 { return BaseVersion + uint32(p.Serial>>versionShift) }

// A Node is another node within reach.
type Node struct {
	cluster.Neighbour
	// Version is the newest link version that both nodes speak.
	Version uint32
}

// CommonVersion returns the version that a node may use while the others are within its reach.
func CommonVersion(own uint32, others []Node) uint32 {
	for _, other := range others {
		own = min(own, other.Version)
	}
	return own
}

// olderNodes returns the nodes within reach that cannot read all that this one can.
func (s *Shard) olderNodes() []cluster.NodeID {
	var older []cluster.NodeID
	for _, other := range s.others {
		if other.Version < s.ownVersion {
			older = append(older, other.ID)
		}
	}
	return older
}

// versionOf returns the oldest link version that has an op.
func versionOf(op any) uint32 {
	isNew := true
	switch op := op.(type) {
	case channel.Join:
		isNew = op.Member.Resumable() || op.Setup != nil
	case channel.Leave:
		isNew = op.Anywhere
	case channel.Merge:
		isNew = new(channel.Restore(op.Copy)).NeedsDowngrade()
	case channel.SetRules:
		isNew = op.Rules.NeedsDowngrade()
	case channel.Kick, channel.Close, channel.DropNode, channel.Reserve, channel.Release, channel.Rename:
		isNew = false
	}
	if isNew {
		return SessionsVersion
	}
	return BaseVersion
}

// Nothing is an op that every version refuses, and that changes nothing. It
// stands in for an op that cannot be submitted, and shows when a copy is up to date.
func Nothing() channel.Op { return channel.Leave{} }

// TooNew is the refusal of whatever needs a newer link version than the cluster has.
func TooNew() reason.Reason {
	return reason.Upgrading.Because("that cannot be done while an older release is in the cluster; try again later")
}

// downgradePending rewrites a pending submission for the base version.
func (r *Replica) downgradePending(index int) {
	sub := r.pending[index]
	if !hasMessages(sub.Body) {
		op, err := decodeOp(sub.Body)
		if err == nil && versionOf(op) > BaseVersion {
			older, ok := downgradeOp(op)
			r.pending[index].Body = encodeOp(older)
			r.pending[index].tooNew = !ok
		}
		return
	}
	if sub.Body[0] == bodyNumbered {
		sub.Body = readNumbered(sub.Body).run
	}
	// The parts share the submission's number, and the last one settles it.
	var parts []submission
	for _, run := range r.listener.SplitRun(sub.Body) {
		parts = append(parts, submission{entry: entry{Origin: sub.Origin, Number: sub.Number, Body: run}})
	}
	last := &parts[len(parts)-1]
	last.receipt, last.size = sub.receipt, sub.size
	r.pending = slices.Replace(r.pending, index, index+1, parts...)
}

// downgradeOp returns an op's older form. If it has none, it returns [Nothing] and false.
func downgradeOp(op any) (older channel.Op, ok bool) {
	switch op := op.(type) {
	case channel.Join:
		op.Member.Session = channel.Session{}
		if op.Setup == nil {
			return op, true
		}
	case channel.Leave:
		op.Anywhere = false
		return op, true
	case channel.Merge:
		op.Copy = downgradeState(op.Copy)
		if len(op.Copy.Members) > 0 {
			return op, true
		}
	case channel.Suspend:
		return channel.Leave{Peer: op.Peer, Reason: channel.SeatNotHeld()}, true
	}
	return Nothing(), false
}

func downgradeState(snapshot channel.Snapshot) channel.Snapshot {
	state := channel.Restore(snapshot)
	state.Apply(channel.Downgrade{}, func(channel.Change) {})
	return state.Snapshot()
}

// downgradeCopy returns a copy as an older owner is told of it.
func downgradeCopy(c *channelCopy, older []cluster.NodeID) *channelCopy {
	return &channelCopy{Key: c.Key, State: downgradeState(c.State), History: c.History.closedTo(older)}
}

// closedTo returns a history in which older nodes cannot catch up through newer
// entries. An older owner knows nothing of versions, but does not let a node
// catch up past its own DropNode. So one for each older node goes before the
// last newer entry. It repeats the position before it, which tells newer nodes to skip it.
func (h history) closedTo(older []cluster.NodeID) history {
	for i, e := range slices.Backward(h.Tail) {
		if e.At.version() == BaseVersion {
			continue
		}
		before := h.Stable
		if i > 0 {
			before = h.Tail[i-1].At
		}
		var drops []entry
		for _, node := range older {
			drops = append(drops, entry{At: before, Body: encodeOp(channel.DropNode{Node: uint32(node)})})
		}
		h.Tail = slices.Concat(h.Tail[:i], drops, h.Tail[i:])
		break
	}
	return h
}

func (r *Replica) needsDowngrade() bool { return r.journal.Active() || r.state.NeedsDowngrade() }

// downgrade gives up what the base version lacks.
func (r *Replica) downgrade(fresh bool) {
	r.markSafe(r.history.last()) // no standby will confirm it now
	r.applyToState(channel.Downgrade{}, fresh)
	r.setJournal(nil)
	r.listener.SessionsDropped()
}
