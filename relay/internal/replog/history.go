package replog

import (
	"cmp"
	"math"
	"slices"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
)

// A history is the recent part of a channel's log.
type history struct {
	// Stable is the position before the tail. All nodes have got that far.
	Stable position
	Tail   []entry
}

func (h *history) last() position {
	if len(h.Tail) == 0 {
		return h.Stable
	}
	return h.Tail[len(h.Tail)-1].At
}

// missing returns the entries that would bring a node's copy from a position
// to the end of this history. It reports false if none can: the copy has
// diverged, or this log has given the node up.
func (h *history) missing(node cluster.NodeID, from position) ([]entry, bool) {
	entries := h.Tail
	if from != h.Stable {
		at, found := slices.BinarySearchFunc(h.Tail, from, func(e entry, p position) int { return e.At.compare(p) })
		if !found {
			return nil, false
		}
		entries = h.Tail[at+1:]
	}
	return entries, !slices.ContainsFunc(entries, func(e entry) bool { return e.drops(node) })
}

// A channelCopy is one channel as one node has it.
type channelCopy struct {
	Key     string
	State   channel.Snapshot
	History history
	Journal *journal.Snapshot `cbor:",omitempty"`
	Standby cluster.NodeID    `cbor:",omitempty"`
	// Witnessed is set in a report if the copy goes on into an epoch that no other
	// node has taken part in. It is the epoch before that.
	Witnessed epoch `cbor:",omitempty"`
}

// shown returns the position up to which resumable members may have been shown the copy.
func (c *channelCopy) shown() position {
	if c.Witnessed != 0 {
		return position{Epoch: c.Witnessed, Serial: math.MaxUint64}
	}
	return c.History.last()
}

func (c *channelCopy) lists(node cluster.NodeID) bool {
	return slices.ContainsFunc(c.State.Members, func(m channel.Member) bool { return m.IsOn(uint32(node)) })
}

// missesMoveIn reports whether a member has moved on in the other copy, but not in this one.
func (c *channelCopy) missesMoveIn(other *channelCopy) bool {
	if c.Journal == nil || other.Journal == nil {
		return false
	}
	ours := channel.Restore(c.State)
	return slices.ContainsFunc(other.State.Members, func(m channel.Member) bool { return m.Supersedes(ours.MemberByID(m.ID)) })
}

type heldCopy struct {
	holder cluster.NodeID
	*channelCopy
}

// bestCopy picks the copy that a channel goes on from. Unless copies have
// diverged, that is the latest. If they have, any would be safe, so it picks the
// one that the fewest clients notice. It first rules out copies that do not know
// of the split, such as a frozen node's. If there are resumable members, it then
// takes the copy that they were shown last. Otherwise it takes the one that most nodes can follow.
func bestCopy(copies []heldCopy) heldCopy {
	type score struct{ informed, followers int }
	scoreOf := func(candidate heldCopy) score {
		s := score{informed: 1}
		for _, other := range copies {
			_, canFollow := candidate.History.missing(other.holder, other.History.last())
			switch {
			case canFollow && other.lists(other.holder):
				s.followers++
			case !canFollow && (candidate.lists(other.holder) || candidate.missesMoveIn(other.channelCopy)):
				s.informed = 0
			}
		}
		return s
	}
	best := slices.MaxFunc(copies, func(a, b heldCopy) int { return a.History.last().compare(b.History.last()) })
	if !slices.ContainsFunc(copies, func(other heldCopy) bool {
		_, canFollow := best.History.missing(other.holder, other.History.last())
		return !canFollow
	}) {
		return best
	}
	journaled := slices.ContainsFunc(copies, func(c heldCopy) bool { return c.Journal != nil })
	bestScore := scoreOf(best)
	for _, candidate := range copies {
		s := scoreOf(candidate)
		shownLater := 0
		if journaled {
			shownLater = candidate.shown().compare(best.shown())
		}
		if cmp.Or(s.informed-bestScore.informed, shownLater, s.followers-bestScore.followers,
			candidate.History.last().compare(best.History.last())) > 0 {
			best, bestScore = candidate, s
		}
	}
	return best
}
