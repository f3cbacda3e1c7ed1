package relay

import (
	"slices"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/replog"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// A pendingMerge is the roster that a room's clients know while they wait to be
// merged into the other side's channel. They hear nothing until the merge is in
// the log, and are then told what differs.
type pendingMerge struct {
	members []*channel.Member
	master  channel.PeerKey
	refused map[channel.PeerKey]reason.Reason
}

func (r *room) BeginMerge() replog.Receipt {
	r.merge = &pendingMerge{members: slices.Clone(r.state.Members()), master: r.state.Master(), refused: map[channel.PeerKey]reason.Reason{}}
	for _, m := range r.merge.members {
		if s := r.plainSeat(m.Key); s != nil {
			r.stopHearing(s)
			s.stage = merging
		}
	}
	return replog.ReceiptFunc(func(reason.Reason) { r.finishMerge() })
}

// plainSeat may return nil even for a plain member of this node: one that was resumable when its connection began to close.
func (r *room) plainSeat(key channel.PeerKey) *seat {
	if s := r.seats[key]; s != nil && s.progress == nil {
		return s
	}
	return nil
}

func (p *pendingMerge) note(change channel.Change) {
	if change.Kind == channel.TurnedAway {
		p.refused[change.Member.Key] = change.Reason
	}
}

// finishMerge follows the merge. A client whose own name or role is no longer what
// it was told leaves and joins; the others just see people come and go.
func (r *room) finishMerge() {
	before := r.merge
	r.merge = nil
	r.shard.hub.metrics.merges.Inc()

	var changed []*channel.Member
	unchanged := map[channel.PeerKey]bool{}
	for _, old := range before.members {
		now := r.state.Member(old.Key)
		if now != nil && now.Name == old.Name && (old.Key == before.master) == (old.Key == r.state.Master()) {
			unchanged[old.Key] = true
			if s := r.plainSeat(old.Key); s != nil {
				r.startHearing(s)
			}
		} else {
			changed = append(changed, old)
		}
	}
	for _, old := range changed {
		why := channel.Merged()
		if r.state.Member(old.Key) == nil {
			why = before.refused[old.Key]
			if why.IsZero() {
				why = reason.ChannelClosed.Because("the channel could not be merged with its other half")
			}
		}
		r.dismiss(old.Key, why)
		r.broadcast(PeerLeft{Channel: r.channel, Member: old, Reason: why}, 0)
	}
	for _, m := range r.state.Members() {
		if !unchanged[m.Key] {
			if properties := r.state.PropertiesOf(m.ID); properties != nil {
				r.broadcast(joiningOf(r.channel, m, properties), 0)
			}
			r.broadcast(PeerJoined{Channel: r.channel, Member: m, IsMaster: m.Key == r.state.Master()}, 0)
		}
		if m.Session.Away {
			r.broadcast(PeerAway{Channel: r.channel, Member: m}, 0)
		}
	}
	for _, s := range r.audience {
		s.tellState(0)
	}
	for _, old := range changed {
		if now, s := r.state.Member(old.Key), r.plainSeat(old.Key); now != nil && s != nil {
			r.admit(s, now)
		}
	}
}
