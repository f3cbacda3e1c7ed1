package relay

import (
	"time"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/journal"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/internal/sessions"
	"github.com/bobbin-relay/bobbin/relay/internal/wire"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// maxUnclaimedTicks is how long a resumed client has to claim a seat, or to repeat
// a join that it had no answer to. If it does not, it does not take itself for a member.
const maxUnclaimedTicks = int(8 * time.Second / cluster.TickInterval)

// holdTicks returns how long a channel holds a seat. Even one that holds none
// waits as long as nobody would be told, so that a drain can move its members.
func holdTicks(window time.Duration, resumeSeconds int) int {
	if resumeSeconds != 0 {
		window = min(window, time.Duration(resumeSeconds)*time.Second)
	}
	return max(int(window/cluster.TickInterval), sessions.AwayTicks)
}

// reviewAbsent is the owner's watch over members that are offline, and over
// those that have left and may not know it.
func (r *room) reviewAbsent() {
	absent := r.replica.Journal().Absent()
	if len(absent) == 0 {
		r.unclaimedTicks = nil
		return
	}
	h := r.shard.hub
	limit := holdTicks(h.config.ResumeWindow, h.rules(r.replica.Key()).ResumeSeconds)
	unclaimed := r.unclaimedTicks
	r.unclaimedTicks = nil
	for i := range absent {
		reader := &absent[i]
		record, state := h.sessions.lookup(reader.Peer)
		switch {
		case state == sessions.Ended:
			r.release(reader.Peer, endedElsewhere(*record.Ended))
		case int(reader.AbsentTicks) >= limit:
			r.release(reader.Peer, windowPassed())
		case reader.Departed == nil && int(reader.AbsentTicks) >= sessions.AwayTicks:
			r.reviewOffline(reader, &record, state, unclaimed[reader.Peer])
		}
	}
}

// endedElsewhere returns why a member leaves whose session has ended without this log.
// A goodbye would tell the others that they have had all of its messages.
func endedElsewhere(why reason.Reason) reason.Reason {
	if why.Code == reason.ClientClosed {
		return reason.NodeLost.Because("the player has gone, and its last messages may be missing")
	}
	return why
}

// release takes an absent member out, and keeps nothing for it.
func (r *room) release(identity channel.PeerKey, why reason.Reason) {
	if m := r.state.Find(identity); m != nil && m.Identity() == identity {
		r.replica.Decide(channel.Leave{Peer: m.Key, Reason: why})
	}
	if r.replica.Journal().Active() {
		r.replica.Decide(replog.Forget{Peer: identity})
	}
}

func (r *room) reviewOffline(reader *journal.Reader, record *sessions.Record, state sessions.State, unclaimedTicks int) {
	m := r.state.Find(reader.Peer)
	if m == nil { // an earlier release has closed the channel
		return
	}
	if !m.Session.Away {
		r.replica.Decide(channel.MarkAway{Peer: m.Key})
	}
	if state != sessions.Online || record.Generation <= m.Session.Generation {
		return
	}
	if r.unclaimedTicks == nil {
		r.unclaimedTicks = map[channel.PeerKey]int{}
	}
	r.unclaimedTicks[reader.Peer] = unclaimedTicks + 1
	switch unknownToClient := m.Session.Forced && reader.Joined.After(reader.Acked); {
	case unknownToClient && unclaimedTicks%sessions.AwayTicks == 0:
		r.offerSeat(reader.Peer, record.Node)
	case !unknownToClient && unclaimedTicks >= maxUnclaimedTicks:
		r.release(reader.Peer, reason.ResumeExpired.Because("the player has resumed without this channel"))
	}
}

// offerSeat tells a session's node of a seat that its client cannot know of.
func (r *room) offerSeat(identity channel.PeerKey, node cluster.NodeID) {
	h := r.shard.hub
	frame := seatFrame{Session: identity, Channel: r.replica.Key()}
	if node == h.self {
		r.shard.later(func() { h.claimSeat(frame) })
	} else {
		h.network.Send(node, cluster.NodeLane, wire.Marshal(frameSeat, frame))
	}
}
